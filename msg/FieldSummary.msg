# The field within the grid, in a few figures, at header.stamp.
std_msgs/Header header
string quantity
string unit
float64 threshold
uint8 dimension    # how many of the grid's axes are not slices
Interval size      # of the region above the threshold: metres to the power `dimension`
Interval total     # the field's integral over the grid: its unit times that of `size`
FieldPeak[] peaks  # those above the threshold, highest first
