"""The largest inputs that are accepted. Each lies well above real use."""

MAX_LOCATIONS = 10_000
MAX_STATES = 20_000  # locations × the time kernel's order; the covariance then takes 3.2 GB
MAX_TILES = 10_000
MAX_GRID_CELLS = 4_000_000
MAX_QUERY_POINTS = 100_000
MAX_ROBOTS = 256
MAX_SOURCES = 1024

# Larger numbers are corrupt data, and their squares would overflow in the filter.
MAX_COORDINATE = 1e12
MAX_TIME = 1e15
MAX_DEVIATIONS = 1e15  # of a value from the prior mean, in prior standard deviations
MAX_WIND = 1e6
MAX_DRAWN_VALUES = 100_000_000
