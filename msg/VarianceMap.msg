# How little is known of the field at header.stamp.
std_msgs/Header header
GridGeometry grid
float32 prior_variance  # the variance where nothing has been measured
float32[] variance
