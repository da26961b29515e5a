"""The paper's maps of October 1997, and its series of two stations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.experiments.report import draw_estimate, two_panels
from kfgp_ros.experiments.stations import CREDIT, FIRST_YEAR, TEST_MONTHS, Stations

_REGION = Grid(origin=(-109.5, 36.5), size=(8.5, 5.0), resolution=0.05)


def maps(
    october: FieldEstimator, training: Stations, held_out: Stations, shown: Sequence[Stations]
) -> Figure:
    title = f"October 1997 (+ inference, • held out). {CREDIT}"
    figure, panels = two_panels(title, width=13)
    layers = zip(october.predict_grid(_REGION), ("mean (mm)", "variance (mm²)"), strict=True)
    for axes, (layer, label) in zip(panels, layers, strict=True):
        filled = axes.contourf(*_REGION.axes, layer.reshape(_REGION.counts[::-1]), levels=20)
        figure.colorbar(filled, ax=axes, label=label)
        axes.plot(*training.locations.T, "k+", markersize=4)
        axes.plot(*held_out.locations.T, "k.")
        for station in shown:
            axes.plot(*station.locations.T, "ro", markersize=10, fillstyle="none")
        axes.set(xlabel="longitude (°)", ylabel="latitude (°)", xmargin=0, ymargin=0)
    return figure


def series(history: Sequence[FieldEstimator], shown: Sequence[Stations]) -> Figure:
    """`history` holds the filter after each month of 1996 and 1997."""
    figure, panels = two_panels(f"Monthly precipitation. {CREDIT}")
    months = np.array(TEST_MONTHS)
    years = FIRST_YEAR + (months + 0.5) / 12
    for axes, station, role in zip(panels, shown, ("used for inference", "held out"), strict=True):
        pairs = zip(history, TEST_MONTHS, strict=True)
        mean, variance = np.hstack([at.predict(station.locations, month) for at, month in pairs])
        readings = station.precipitation[0, months]
        missing = np.isnan(readings)
        draw_estimate(axes, years, (mean, variance), "estimate", "C1")
        axes.plot(years, readings, "k-x", label="reading")
        axes.plot(years[missing], mean[missing], "ks", label="no reading")
        axes.set(title=f"Station {station.numbers[0]:g}, {role}", ylabel="mm")
        januaries = np.arange(years[0] // 1, years[-1] + 1)
        axes.set_xticks(januaries, [f"Jan {year:.0f}" for year in januaries])
    panels[0].legend()
    return figure
