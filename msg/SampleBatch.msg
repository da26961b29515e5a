# Placed samples of one estimator's own robots, in the frame header.frame_id, sent at header.stamp.
# A batch without samples says only that its sender is there.
std_msgs/Header header
string sender    # the node's full name
uint64 session   # drawn at random for each run of the sender
uint64 first     # how many samples the session sent before these
string quantity
string unit
float64[] datum  # the frame's origin as latitude, longitude and altitude; empty if unknown
uint8 dimension  # 1 to 3
string[] sources

# For each sample:
float64[] positions      # `dimension` coordinates
float64[] times          # seconds, on the clock of header.stamp
float64[] values
float64[] variances      # of the sensor's noise; 0 means unknown
uint16[] source_indices  # into `sources`
