# One reading that is already placed, in the frame header.frame_id.
std_msgs/Header header
geometry_msgs/Point position
float64 value
float64 variance  # of the sensor's noise; 0 means unknown
string source     # the robot or sensor that took it
