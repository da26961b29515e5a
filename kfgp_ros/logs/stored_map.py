"""A node's checkpoint, as a map to write."""

import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.maps.placement.covering import covering, is_placed
from kfgp_ros.core.samples import Samples
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables.dates import is_epoch
from kfgp_ros.parameters import Parameters


def is_checkpoint(path: Path) -> bool:
    """Or else another file of numpy's, which loading refuses."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return any(name.endswith(".npy") for name in archive.namelist())
    return path.suffix == ".npz" and path.is_file()


@dataclass(frozen=True)
class StoredMap:
    """`log` has the labels, and the samples if the node kept them, or else the stored places."""

    estimator: FieldEstimator
    log: Log

    @classmethod
    def read(cls, path: Path, given: Parameters) -> "StoredMap":
        estimator = FieldEstimator.load(path)
        if (time := estimator.time) is None:
            raise ValueError(f"{path} was saved before any sample came, so it holds no map")
        places, notes = estimator.locations, estimator.notes
        samples = estimator.history or Samples.of(places, time, estimator.predict(places)[0])
        names, sources = np.unique(samples.sources, return_inverse=True)
        datum = notes.get("datum") or given["datum"]
        log = Log(
            *samples.columns[:4],
            sources,
            source_names=tuple(names.tolist()),
            datum=Datum(*datum) if datum else None,
            quantity=given["quantity"] or notes.get("quantity", ""),
            unit=given["unit"] or notes.get("unit", ""),
            dated=is_epoch(time),
        )
        return cls(estimator, log)

    def grid(self, given: Parameters) -> Grid:
        """The node's, unless the parameters ask for one, or the file is too old to tell."""
        if (stored := self.estimator.notes.get("grid")) and not is_placed(given):
            return Grid(**stored | {"resolution": given["grid.resolution"] or stored["resolution"]})
        asked = {name: value for name, value in given.given.items() if name.startswith("grid.")}
        scales = {"model.space.length_scale": list(self.estimator.model.space_scales)}
        return covering(self.log.positions, Parameters(asked | scales))
