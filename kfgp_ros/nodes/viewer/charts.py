"""Joins each grid with its band and the datum, which come on topics of their own."""

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.maps.band import Band
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.logs.maps.when import time_in_words
from kfgp_ros.logs.tables.dates import is_epoch
from kfgp_ros.msg import FieldBand, FieldGrid
from kfgp_ros.nodes.viewer import messages
from kfgp_ros.viewer.chart import Chart

_BAND_WAIT = 1.5  # real seconds


def when(stamp: float) -> str:
    return f"at {time_in_words(round(stamp, 1), is_epoch(stamp))}"


class Charts:
    """`now` is real time. A grid whose band does not come is shown without."""

    def __init__(self) -> None:
        self.quantity = self.unit = ""
        self.dimension = 0  # until a grid has come
        self.datum: Datum | None = None
        self._field: tuple[object, FieldMap] | None = None
        self._band: tuple[object, Band] | None = None
        self._changed_at: float | None = None  # of the oldest change that is not yet shown

    def take_field(self, message: FieldGrid, now: float) -> None:
        field = messages.field_in(message)
        self._field = (message.header.stamp, message.grid), field
        self.quantity, self.unit = message.quantity, message.unit
        self.dimension = field.grid.dimension
        self._note_change(now)

    def take_band(self, message: FieldBand, now: float) -> None:
        self._band = (message.header.stamp, message.grid), messages.band_in(message)
        if self._matching_band():
            self._note_change(now)

    def take_datum(self, datum: Datum | None, now: float) -> None:
        if datum != self.datum:
            self.datum = datum
            self._note_change(now)

    def next(self, now: float, expects_band: bool) -> Chart | None:
        """If there is a new one."""
        if self._field is None or self._changed_at is None:
            return None
        band, (_, field) = self._matching_band(), self._field
        if band is None and expects_band and now - self._changed_at < _BAND_WAIT:
            return None
        self._changed_at = None
        return Chart(field, band, self.quantity, self.unit, when(field.time), self.datum)

    def _matching_band(self) -> Band | None:
        if self._field and self._band and self._field[0] == self._band[0]:
            return self._band[1]
        return None

    def _note_change(self, now: float) -> None:
        if self._changed_at is None:
            self._changed_at = now
