"""The estimator node. A message passes inputs, worker, cycle and outputs, in that order."""
