# A top of the field. Axes that the map lacks are 0.
Interval height
Interval x
Interval y
Interval z
float64 probability  # of its being above the threshold
