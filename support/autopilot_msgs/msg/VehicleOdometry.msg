uint64 timestamp
uint64 timestamp_sample
uint8 pose_frame
float32[3] position
uint8 reset_counter
