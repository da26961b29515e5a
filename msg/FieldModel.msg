# The model behind the maps, from header.stamp on.
std_msgs/Header header
bool learning               # whether model.learn is set
bool learned                # false while the given values, or the first guess, are in use
float64[] space_scales      # metres, one for each axis of the map
float64 time_scale          # seconds; infinite for a field that lasts
geometry_msgs/Vector3 wind  # the field's drift, in metres per second
float64 floor               # readings at or below it mean "nothing here"; NaN if there is none
string parameters           # the whole model, as the text of a parameter file
