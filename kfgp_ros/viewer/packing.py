"""The bytes in which maps and tracks reach the page. `page/unpack.js` reads them.

Deflated, they are the length of a JSON head, the head, and each column. A column is its values'
distances from an offset as float32, cut to three bytes; each is stored as the step from the one
before, and bytes of like weight stand together. A smooth map then takes under two bytes a value.
"""

import json
import struct
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from kfgp_ros.core.linalg import Array

_LARGEST = 1e38  # of float32, with room to round


def as_json(content: Any) -> str:
    return json.dumps(content, allow_nan=False, separators=(",", ":"))


def packed(head: Mapping[str, Any], columns: Mapping[str, Array]) -> bytes:
    """What is not finite arrives as NaN."""
    layout, parts = [], []
    for name, column in columns.items():
        values = np.where(np.abs(column) < _LARGEST, column, np.nan).ravel()
        offset = _nearest_to_zero(values)
        layout.append({"name": name, "length": len(values), "offset": offset})
        bits = ((values - offset).astype("<f4").view("<u4") + np.uint32(128)) >> np.uint32(8)
        steps = np.diff(bits, prepend=np.uint32(0)).astype("<u4")
        parts.append(steps.view(np.uint8).reshape(-1, 4)[:, :3].T.tobytes())
    text = as_json({"head": head, "layout": layout}).encode()
    return zlib.compress(b"".join([struct.pack("<I", len(text)), text, *parts]), level=1)


def _nearest_to_zero(values: Array) -> float:
    """As an offset, it costs no digits to a high level, and keeps a floor exact."""
    known = values[~np.isnan(values)]
    return float(np.clip(0, known.min(), known.max())) if len(known) else 0.0
