# What the FieldGrid of the same stamp cannot tell of a field that is skewed or has a floor.
std_msgs/Header header
GridGeometry grid
float32[] low       # the 2.5 % quantile
float32[] high      # the 97.5 % quantile
float32[] informed  # how far the readings have moved the cell from the prior; 0 is not at all
float64 threshold   # NaN if there is none
float32[] chance    # of being above it, from 0 to 1; empty without one
