import numpy as np
import pytest

from support.mapping import Mapping
from support.messages import placed


def hover(values, period=0.2, together=1, **parameters):
    flight = Mapping(**parameters)
    for index, value in enumerate(values):
        flight.add("placed", placed(1000 + period * index, (0.1 * index, 0), value))
        if index % together == together - 1:
            flight.set_clock(1000 + period * index, period * together)
    flight.wait(period * together)
    flight.pipeline.finish()
    return flight


@pytest.mark.parametrize("together", [1, 4, 50])
@pytest.mark.parametrize("wild", [[0], [10], [20], [10, 11], [5, 7, 9, 11]])
def test_wild_readings_are_rejected_and_no_others(wild, together):
    flight = hover([184 if index in wild else 20 for index in range(21)], together=together)
    assert flight.values == [20] * (21 - len(wild))
    assert flight.rejected("probe") == {"outlier": len(wild)}
    assert flight.warned("outlier", "184")


@pytest.mark.parametrize("together", [1, 4, 50])
@pytest.mark.parametrize("step", [2.5, 10, 500])
def test_a_real_step_gets_through_whole(step, together):
    values = [20] * 20 + [20 + step] * 20 + [20] * 20
    assert hover(values, together=together).values == values


def test_a_wild_reading_during_a_step_is_still_rejected():
    flight = hover([20] * 10 + [24, 24, 24, 9999, 24, 24, 24])
    assert flight.values == [20] * 10 + [24] * 6


@pytest.mark.parametrize(("period", "lost"), [(30, 0), (600, 2)])
def test_a_slow_sensor_is_not_locked_out(period, lost):
    flight = Mapping()
    for index, value in enumerate([20] + [90] * 4):
        flight.send("placed", placed(1000 + period * index, (500 * index, 0), value))
        flight.wait(period)
    assert flight.values == [20] + [90] * (4 - lost)


def test_a_lone_wild_reading_is_not_held_for_ever():
    flight = Mapping()
    flight.send("placed", placed(1000, (0, 0), 184))
    flight.wait(5.1)
    assert flight.rejected("probe") == {"outlier": 1}


def test_one_sources_readings_confirm_nothing_of_anothers():
    flight = Mapping()
    flight.send("placed", *(placed(1000, (0, 0), 184, source=source) for source in "xyz"))
    flight.pipeline.finish()
    assert not flight.used


def test_the_gate_can_be_turned_off():
    assert hover([20, 184, 20], gate={"deviations": 0}).values == [20, 184, 20]


@pytest.mark.parametrize(
    ("noise", "verdict"), [(0.05, "too cautious"), (0.2, ""), (0.5, "overconfident")]
)
def test_the_innovation_says_which_way_the_model_is_off(noise, verdict):
    values = np.random.default_rng(0).normal(20, noise, 300)
    innovation = hover(values, period=0.01, together=30).pipeline.mapper.innovation
    assert innovation.mean == pytest.approx((noise / 0.2) ** 2, rel=0.2)
    assert verdict in innovation.verdict
    assert bool(innovation.verdict) == bool(verdict)
