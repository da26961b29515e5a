# One reading, to be placed by its robot's pose at header.stamp.
std_msgs/Header header
float64 value
float64 variance  # of the sensor's noise; 0 means unknown
