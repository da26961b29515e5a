# The field on a grid, valid at header.stamp.
std_msgs/Header header
GridGeometry grid
string quantity
string unit
float32[] mean
float32[] variance  # of the field, without sensor noise
