"""The one filter: pure functions from state to state, with the letters of docs/method.md.

Here values are in units of the prior's standard deviation about its mean, and positions are in
the frame that moves with the wind. No step changes the state that it is given.
"""
