# The field's quantiles on a grid, in its own unit, valid at header.stamp.
std_msgs/Header header
GridGeometry grid
string quantity
string unit
float64[] levels  # probabilities, as in grid.quantiles
float32[] values  # one whole layer for each level, in that order
