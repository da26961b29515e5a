"""Live maps of a changing field: Gaussian-process regression run as a Kalman filter."""

import pkgutil

# The generated `msg` and `srv` modules live in the install space, not in the checkout.
__path__ = pkgutil.extend_path(__path__, __name__)
