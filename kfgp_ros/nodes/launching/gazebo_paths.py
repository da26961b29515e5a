"""Where Gazebo looks for models and plugins: in the places that ros_gz's own launch file adds."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree


def search_paths(
    environment: Mapping[str, str], shares: Iterable[Path], world: Path
) -> dict[str, str]:
    """The user's paths come first. `shares` are the ROS packages' folders."""
    exports = [export for share in shares for export in _exports(share)]

    def exported(*names: str) -> list[str]:
        return [export.get(name, "") for name in names for export in exports]

    additions = {
        # Gazebo runs a copy of the world, which lies elsewhere.
        "GZ_SIM_RESOURCE_PATH": [
            *exported("gazebo_model_path", "gazebo_media_path"),
            str(world.absolute().parent),
        ],
        "GZ_SIM_SYSTEM_PLUGIN_PATH": [
            environment.get("LD_LIBRARY_PATH", ""),
            *exported("plugin_path"),
        ],
    }
    return {
        name: os.pathsep.join(filter(None, [environment.get(name), *paths]))
        for name, paths in additions.items()
    }


def _exports(share: Path) -> list[dict[str, str]]:
    # Another package's broken manifest is no reason not to start.
    with suppress(OSError, ElementTree.ParseError):
        return [
            {name: path.replace("${prefix}", str(share)) for name, path in export.items()}
            for export in ElementTree.parse(share / "package.xml").findall("export/gazebo_ros")
        ]
    return []
