# The part of the grid where the field exceeds a threshold, such as a cloud, at header.stamp.
std_msgs/Header header
float64 threshold
geometry_msgs/Point centre  # NaN when no cell exceeds the threshold
float64 size                # a length, an area or a volume: metres to the power `dimension`
uint8 dimension             # how many of the grid's axes are not slices
