"""Fence files as the ground stations save them, from shapes in metres."""

import json

import numpy as np
from shapely.geometry import Point, Polygon

from kfgp_ros.core.geodesy import Datum

DATUM = Datum(47.4, 8.55, 400.0)

# An L with a notch, a wall to keep out of, and a mast.
BORDER = [(0, 0), (400, 0), (400, 300), (260, 300), (240, 200), (220, 300), (0, 300)]
WALL = [(130, -20), (160, -20), (160, 200), (130, 200)]
MAST = (310, 110), 30


def degrees(points, scale=1):
    east, north = scale * np.transpose(points)
    return np.transpose(DATUM.to_geodetic(east, north)).tolist()


def plan(inside=(BORDER,), outside=(WALL,), circles=((*MAST, False),), scale=1):
    polygons = [
        {"inclusion": inclusion, "polygon": degrees(corners, scale), "version": 1}
        for inclusion, shapes in ((True, inside), (False, outside))
        for corners in shapes
    ]
    rounds = [
        {
            "circle": {"center": degrees([centre], scale)[0], "radius": scale * radius},
            "inclusion": inclusion,
            "version": 1,
        }
        for centre, radius, inclusion in circles
    ]
    fence = {"circles": rounds, "polygons": polygons, "version": 2}
    return {"fileType": "Plan", "geoFence": fence, "mission": {"items": []}, "version": 1}


def poly(corners):
    lines = [f"{latitude} {longitude}" for latitude, longitude in degrees([*corners, corners[0]])]
    return "\r\n".join(["#saved by Mission Planner 1.3.82", *lines, ""])


def saved(folder, content):
    """The parameters that name it."""
    path = folder / ("fence.poly" if isinstance(content, str) else "fence.plan")
    path.write_text(content if isinstance(content, str) else json.dumps(content, indent=4))
    datum = [DATUM.latitude, DATUM.longitude, DATUM.altitude]
    return {"planner.fence.file": str(path), "datum": datum}


def allowed(scale=1):
    """What `plan` allows by default, built apart from the product."""
    border, wall = (Polygon(scale * np.array(corners)) for corners in (BORDER, WALL))
    mast = Point(scale * np.array(MAST[0])).buffer(scale * MAST[1], 64)
    return border.difference(wall).difference(mast)
