"""Reads the fences that crews draw: QGroundControl's `.plan` and Mission Planner's `.poly`."""

import json
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

_MAX_BYTES = 20_000_000  # a plan also holds its mission, with every photo of a survey
_SAVED = re.compile(r"#saved by Mission Planner \d")
_NUMBER = r"([-+]?\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)"
_CORNER = re.compile(rf"{_NUMBER}(?:\s*;\s*|,?\s+){_NUMBER}|([-+]?\d+\.\d+),([-+]?\d+\.\d+)")


class Zone(NamedTuple):
    """A polygon, or a circle about its only corner."""

    name: str  # as an error calls it
    is_keep_out: bool
    corners: list[tuple[float, float]]  # latitude and longitude
    radius: float = 0.0


def read_zones(path: Path) -> list[Zone]:
    """At least one, or a ValueError that says why not."""
    reader = {".plan": _plan_zones, ".poly": _poly_zones}.get(path.suffix.lower())
    if reader is None:
        raise ValueError("it must be QGroundControl's .plan or Mission Planner's .poly")
    try:
        if path.exists() and not path.is_file():
            raise ValueError("it is a folder or a pipe")
        if path.stat().st_size > _MAX_BYTES:
            raise ValueError(f"it has over {_MAX_BYTES // 10**6} MB")
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"it cannot be read: {error.strerror}") from None
    return reader(data.decode(json.detect_encoding(data), errors="replace"))


def _poly_zones(text: str) -> list[Zone]:
    corners = []
    for number, line in enumerate(text.splitlines(), start=1):
        if not (line := line.partition("#")[0].strip(" \t\xa0\x1a")):
            continue
        if not (match := _CORNER.fullmatch(line.replace("\N{MINUS SIGN}", "-"))):
            raise ValueError(f"line {number} is {line[:60]!r}, not a latitude and a longitude")
        pair = [float(word.replace(",", ".")) for word in match.groups() if word]
        corners.append(_corner(pair, f"line {number}"))
    if _SAVED.match(text) and corners[-1:] != corners[:1]:
        raise ValueError("it may be cut short: Mission Planner repeats the first corner at the end")
    return [Zone("the polygon", False, corners)]


def _plan_zones(text: str) -> list[Zone]:
    """A plan whose fence leaves the outside open is bounded by its survey, if it has one."""
    try:
        plan = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"it is not JSON: {error}") from None
    try:
        zones = list(_fence_zones(plan.get("geoFence") or {}))
        if all(zone.is_keep_out for zone in zones):
            zones += _survey_zones((plan.get("mission") or {}).get("items") or [])
    except KeyError as error:
        raise ValueError(f"a zone of its fence has no {error}") from None
    except (AttributeError, TypeError):
        raise ValueError("it is not laid out as QGroundControl's plans are") from None
    if not zones:
        raise ValueError("it has no fence and no survey; draw one under Plan, Fence")
    return zones


def _fence_zones(fence: dict[str, Any]) -> Iterator[Zone]:
    if fence.get("polygon"):  # the format's first version
        yield _polygon("the polygon", False, fence["polygon"])
    for number, entry in enumerate(fence.get("polygons") or [], start=1):
        name = f"polygon {number}"
        yield _polygon(name, _is_keep_out(entry, name), entry["polygon"])
    for number, entry in enumerate(fence.get("circles") or [], start=1):
        name, circle = f"circle {number}", entry["circle"]
        if not (_is_number(radius := circle["radius"]) and 0 < radius < 1e6):
            raise ValueError(f"the radius of {name} is {radius!r:.60}, not a length in metres")
        yield Zone(name, _is_keep_out(entry, name), [_corner(circle["center"], name)], radius)


def _survey_zones(items: list[dict[str, Any]]) -> list[Zone]:
    surveys = [item for item in items if item.get("complexItemType") == "survey"]
    if len(surveys) > 1:
        raise ValueError(f"it has {len(surveys)} surveys and no fence round them; draw one")
    return [_polygon("the survey", False, survey["polygon"]) for survey in surveys]


def _polygon(name: str, is_keep_out: bool, pairs: list[Any]) -> Zone:
    return Zone(name, is_keep_out, [_corner(pair, f"a corner of {name}") for pair in pairs])


def _is_keep_out(entry: dict[str, Any], name: str) -> bool:
    if not isinstance(inclusion := entry["inclusion"], bool):
        raise ValueError(f"the inclusion of {name} is {inclusion!r:.60}, not true or false")
    return not inclusion


def _corner(pair: Any, where: str) -> tuple[float, float]:
    is_pair = isinstance(pair, list) and len(pair) in (2, 3) and all(map(_is_number, pair[:2]))
    if not (is_pair and abs(pair[0]) <= 90 and abs(pair[1]) <= 180):
        raise ValueError(f"{where} is {pair!r:.60}, not a latitude and a longitude in degrees")
    return float(pair[0]), float(pair[1])


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < math.inf
