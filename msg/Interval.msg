# The middle 90 % of what a figure may be.
float64 low
float64 median
float64 high
