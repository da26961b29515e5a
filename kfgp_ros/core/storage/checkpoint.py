"""The checkpoint file: an NPZ archive of plain arrays and one JSON header.

A change of layout raises FORMAT_VERSION, and `read` goes on opening every earlier one.
Format 2 added the history, the learner and tiles, and a warp and a floor to the model.
Format 3 added the samples that wait in a tile, and a slow sensor with its latest readings.
"""

import json
import os
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import asdict, astuple, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.core.filter.belief import Belief
from kfgp_ros.core.filter.kalman import Evidence
from kfgp_ros.core.filter.lattice import Lattice
from kfgp_ros.core.filter.memory import Memory
from kfgp_ros.core.filter.single import Single
from kfgp_ros.core.filter.state import Block, Offsets, State
from kfgp_ros.core.filter.step import Filter
from kfgp_ros.core.filter.tiled import Tile, Tiled
from kfgp_ros.core.learning.guess import Guess
from kfgp_ros.core.learning.history import History
from kfgp_ros.core.learning.inference import Inference
from kfgp_ros.core.learning.online import Learner, Progress
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.drift import Drift
from kfgp_ros.core.model.sensor import Tail
from kfgp_ros.core.samples import Samples, checked_samples
from kfgp_ros.core.screening.glitches import Bounds
from kfgp_ros.core.storage.atomic import replacing
from kfgp_ros.core.storage.description import describe, differences, rebuild
from kfgp_ros.parameters import Parameters
from kfgp_ros.parameters.limits import MAX_STATES

FORMAT_NAME = "kfgp_ros checkpoint"
FORMAT_VERSION = 3

_MAX_BYTES = 2 * 8 * MAX_STATES**2
_ADDED_SINCE = {"response_time": 0.0, "delay": 0.0, "averaging_time": None}  # format 2
_PENDING = [field.name for field in fields(Block)]
_HISTORY = ("positions", "times", "values", "variances", "sources")


def write(path: str | os.PathLike[str], known: Inference, notes: Mapping[str, Any]) -> None:
    """`notes` are the caller's own JSON values, which `read` hands back."""
    belief = known.belief
    header = {
        "format": FORMAT_NAME,
        "version": FORMAT_VERSION,
        "model": describe(belief.model),
        "memory": describe(belief.memory),
        "time": belief.filter.time,
        "frozen": belief.frozen,
        "evidence": asdict(belief.evidence),
        "offset_sources": belief.filter.sources,
        "robots": {name: position.tolist() for name, position in belief.robots.items()},
        "notes": dict(notes),
        "history": None if known.history is None else {"since": known.history.whole_since},
        "learner": _learner_header(known) if isinstance(known, Learner) else None,
    }
    members: dict[str, Any] = _drift_arrays(belief.drift)
    if isinstance(belief.filter, Tiled):
        header["tiling"] = _tiling_header(belief.filter)
        for index, tile in enumerate(belief.filter.tiles.values()):
            members |= _state_arrays(tile.state, f"tile_{index}_")
            if tile.pending:
                members |= {f"pending_{index}_{n}": getattr(tile.pending, n) for n in _PENDING}
                members[f"pending_{index}_robots"] = tile.robots
    else:
        members |= _state_arrays(belief.states[0])
    if belief.tail:
        columns = zip(_HISTORY, belief.tail.readings.columns, strict=True)
        members |= {f"tail_{name}": column for name, column in columns}
        members["tail_is_waiting"] = belief.tail.is_waiting
    if known.history:
        columns = zip(_HISTORY, known.history.samples.columns, strict=True)
        members |= {f"history_{name}": column for name, column in columns}
    members["header"] = np.frombuffer(json.dumps(header, default=_plain).encode(), dtype=np.uint8)
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **members)


def read(
    path: str | os.PathLike[str],
    model: Model | None = None,
    memory: Memory | None = None,
    learn: bool | None = None,
    keep: Collection[str] | None = None,
) -> tuple[Inference, dict[str, Any]]:
    """What was stored, and the notes; or a ValueError that names the file and what is wrong."""
    try:
        header, arrays = _unpack(Path(path))
        learns = bool(header.get("learner")) if learn is None else learn
        if model is None or learns:
            running = rebuild(header["model"])
        else:
            _require_same(header["model"], running := model)
        belief = _belief(header, arrays, running, memory or rebuild(header["memory"]))
        _require_consistent(belief)
        known = Inference(belief, _history(header, arrays, running))
        if learns:
            known = _learning(known, header.get("learner"), model, keep)
        return known, dict(header["notes"])
    except (KeyError, TypeError, IndexError, AttributeError) as error:
        raise ValueError(f"checkpoint {path}: it is damaged ({error!r})") from error
    except ValueError as error:
        raise ValueError(f"checkpoint {path}: {error}") from error


def _plain(note: object) -> Any:
    if not isinstance(note, np.ndarray | np.generic):
        raise ValueError(f"notes must be JSON values or arrays, but hold a {type(note).__name__}")
    return note.tolist()


def _state_arrays(state: State, prefix: str = "") -> dict[str, Array]:
    offsets = state.offsets
    arrays = {
        "locations": state.locations,
        "visits": state.visits,
        "factor": state.factor,
        "mean": state.mean,
        "explained": state.explained,
        "offset_mean": offsets.mean,
        "offset_explained": offsets.explained,
        "offset_coupling": offsets.coupling,
    }
    return {prefix + name: array for name, array in arrays.items()}


def _drift_arrays(drift: Drift) -> dict[str, Array]:
    return {
        "drift_times": drift.times,
        "drift_displacements": drift.displacements,
        "drift_winds": drift.winds,
    }


def _unpack(path: Path) -> tuple[dict[str, Any], dict[str, Array]]:
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                limit = max(_MAX_BYTES, path.stat().st_size)  # tiles may hold more
                if sum(member.file_size for member in archive.infolist()) > limit:
                    raise ValueError(f"it unpacks to more than {limit} bytes")
                arrays = {
                    name.removesuffix(".npy"): _read_member(archive, name)
                    for name in archive.namelist()
                }
            header = json.loads(arrays.pop("header").tobytes())
            if header["format"] != FORMAT_NAME:
                raise ValueError("another format")
        except Exception as error:  # zipfile and numpy raise a dozen types on damaged bytes
            raise ValueError(f"it is damaged, or not a checkpoint ({error})") from error
    if header["version"] not in range(1, FORMAT_VERSION + 1):
        raise ValueError(
            f"its format version is {header['version']}, but this release reads "
            f"1 to {FORMAT_VERSION}"
        )
    return header, arrays


def _read_member(archive: zipfile.ZipFile, name: str) -> Array:
    with archive.open(name) as member:
        array = np.lib.format.read_array(member, allow_pickle=False)
        # The checksum is compared only once the member's end is reached.
        if member.read(1):
            raise ValueError(f"{name} is longer than its array")
    return array


def _require_same(stored: dict[str, Any], model: Model) -> None:
    """The noise may differ: it says nothing of the stored state, and it can change in flight."""
    noise = {name: stored["fields"][name] for name in ("noise_variance", "relative_noise")}
    stored = {**stored, "fields": _ADDED_SINCE | stored["fields"]}
    if found := list(differences(stored, describe(replace(model, **noise)))):
        raise ValueError("it is of another model: " + "; ".join(found))


def _belief(
    header: dict[str, Any], arrays: dict[str, Array], model: Model, memory: Memory
) -> Belief:
    return Belief(
        model,
        memory,
        _filter(header, arrays),
        Drift(*(arrays[f"drift_{name}"] for name in ("times", "displacements", "winds"))),
        Evidence(**header["evidence"]),
        {name: np.array(position, dtype=float) for name, position in header["robots"].items()},
        bool(header["frozen"]),
        _tail(arrays, model) if "tail_times" in arrays else None,
    )


def _state(header: dict[str, Any], arrays: dict[str, Array], prefix: str = "") -> State:
    offsets = Offsets(
        tuple(header["offset_sources"]),
        *(arrays[f"{prefix}offset_{name}"] for name in ("mean", "explained", "coupling")),
    )
    names = ("locations", "visits", "factor", "mean", "explained")
    return State(float(header["time"]), offsets=offsets, **{n: arrays[prefix + n] for n in names})


def _tiling_header(tiled: Tiled) -> dict[str, Any]:
    return {
        "lattice": tiled.lattice and astuple(tiled.lattice),
        "dropped": (tiled.dropped, tiled.dropped_at),
        "tiles": [
            {"key": key, "time": tile.state.time, "offset_sources": tile.state.offsets.sources}
            for key, tile in tiled.tiles.items()
        ],
    }


def _filter(header: dict[str, Any], arrays: dict[str, Array]) -> Filter:
    if not (stored := header.get("tiling")):
        return Single(_state(header, arrays))
    tiles = {}
    for index, entry in enumerate(stored["tiles"]):
        tile, prefix = Tile(_state(entry, arrays, f"tile_{index}_")), f"pending_{index}_"
        if prefix + "times" in arrays:
            columns: list[Any] = [arrays[prefix + name] for name in _PENDING]
            tile = Tile(tile.state, Block(*columns), arrays[prefix + "robots"])
        tiles[tuple(map(float, entry["key"]))] = tile
    lattice = stored["lattice"] and Lattice(*np.array(stored["lattice"], dtype=float))
    names = tuple(header["offset_sources"])
    return Tiled(float(header["time"]), names, lattice, tiles, *stored["dropped"])


def _tail(arrays: dict[str, Array], model: Model) -> Tail:
    readings = checked_samples(model, *(arrays[f"tail_{name}"] for name in _HISTORY))
    return Tail(readings, arrays["tail_is_waiting"].astype(bool).reshape(len(readings)))


def _history(header: dict[str, Any], arrays: dict[str, Array], model: Model) -> History | None:
    if not header.get("history"):
        return None
    whole_since = float(header["history"]["since"])
    if "history_times" not in arrays:
        return History((), whole_since)
    samples = Samples.of(*(arrays[f"history_{name}"] for name in _HISTORY))
    if samples.dimension != model.dimension or samples.sources.dtype.kind != "U":
        raise ValueError("it is damaged: its history is not of its model")
    return History((samples,), whole_since)


def _learner_header(learner: Learner) -> dict[str, Any]:
    return {
        "guess": describe(learner.guess.model),
        "keep": learner.guess.keep,
        "bounds": astuple(learner.bounds),
        "progress": asdict(learner.progress),
    }


def _learning(
    known: Inference,
    stored: dict[str, Any] | None,
    guess: Model | None,
    keep: Collection[str] | None,
) -> Inference:
    """With the stored learner, or else a new one, under the guess and the kept names if given."""
    running = known.belief.model
    guess = guess or (rebuild(stored["guess"]) if stored else running)
    if guess.dimension != running.dimension:
        raise ValueError(f"its model has {running.dimension} axes, and this one {guess.dimension}")
    told = Guess(guess, keep if keep is not None else stored["keep"] if stored else ())
    learner = Learner.of(known, told)
    if not stored:
        return learner
    values: dict[str, Any] = {
        field.name: tuple(it) if isinstance(it := stored["progress"][field.name], list) else it
        for field in fields(Progress)
        if field.name in stored["progress"]
    }
    values["fitted"] = values["fitted"] and {**told.settings, **Parameters(values["fitted"]).given}
    progress, bounds = Progress(**values), map(float, stored["bounds"])
    return replace(learner, guess=told, bounds=Bounds(*bounds), progress=progress)


def _require_consistent(belief: Belief) -> None:
    axes, knots, tiled = belief.model.dimension, max(1, len(belief.drift.times)), belief.filter
    _require_shapes(_drift_arrays(belief.drift), (knots,), (knots, axes), (knots, axes))
    numbers = [belief.time, *astuple(belief.evidence)]
    if not np.isfinite(numbers).all() or any(p.shape != (axes,) for p in belief.robots.values()):
        raise ValueError("it is damaged: its header holds an impossible time, sum or position")
    if not isinstance(tiled, Tiled):
        _require_state(belief.states[0], belief.model)
        return
    for tile in tiled.tiles.values():
        _require_state(tile.state, belief.model)
        if block := tile.pending:
            count, numeric = len(block.times), {name: getattr(block, name) for name in _PENDING[:4]}
            _require_shapes(numeric, (count, axes), *3 * [(count,)])
    if tiled.lattice:
        layout = np.array([*astuple(tiled.lattice), *tiled.tiles])
        is_sound = np.isfinite(layout).all() and (layout[1:3] > 0).all()
        if layout.shape[1:] != (axes,) or not is_sound:
            raise ValueError("it is damaged: its tiles have no possible place")


def _require_state(state: State, model: Model) -> None:
    size, sources = state.size, len(state.offsets.sources)
    states = model.time.order, size
    field = (size, model.dimension), (size,), (size, size), states, 2 * states
    offsets = (sources,), (sources, sources), (*states, sources)
    _require_shapes(_state_arrays(state), *field, *offsets)
    if not np.isfinite(state.time):
        raise ValueError("it is damaged: its header holds an impossible time, sum or position")


def _require_shapes(arrays: dict[str, Array], *shapes: tuple[int, ...]) -> None:
    for (name, array), shape in zip(arrays.items(), shapes, strict=True):
        if array.shape != shape or array.dtype != float or not np.isfinite(array).all():
            raise ValueError(f"it is damaged: {name} should be finite numbers, {shape}")
