"""The heavy readers and writers, which are installed only on request."""

import importlib.util

_EXTRAS = {"matplotlib": "plot", "pyulog": "ulog", "rasterio": "geotiff", "rosbags": "bags"}
_EXTRAS |= {"netCDF4": "netcdf", "openpyxl": "excel", "pymavlink": "mavlink"}
_EXTRAS |= {"contourpy": "zones", "pyserial": "mavlink"}
_MODULES = {"pyserial": "serial"}


def require(package: str, purpose: str) -> None:
    """Call it before long work, so that a missing package is named at once."""
    if importlib.util.find_spec(_MODULES.get(package, package)) is None:
        raise ValueError(
            f"{purpose} needs {package}, which is missing. Install it with `pip install {package}`"
            f', or with `pip install ".[{_EXTRAS[package]}]"` in a clone of kfgp_ros'
        )
