"""Units as people write them, judged by UDUNITS itself."""

import pytest
from cf_units import Unit

from kfgp_ros.logs.maps import units
from kfgp_ros.logs.maps.units import cf_units

# As written; then what 1 of it is, in another unit.
MEANINGS = [
    *((name, 274.15, "K") for name in ("C", "°C", "ºC", "℃", "deg C", "degrees_C", "Celsius")),
    *((name, 255.92778, "K") for name in ("F", "°F", "degF")),
    *((name, 1e-9, "kg/m3") for name in ("µg/m³", "ug/m3", "ug m-3", "μg·m⁻³", "ug / m^3")),
    *((name, 100, "Pa") for name in ("mb", "hPa", "mbar", "HPA")),
    *((name, 0.01, "1") for name in ("%", "% RH", "percent")),
    *((name, 1e6, "m-3") for name in ("#/cm3", "1/cm3", "cm-3", "particles/cc")),
    ("K", 1, "K"),
    ("PPM", 1e-6, "1"),
    ("ppbv", 1e-9, "1"),
    ("ppm*m", 1e-6, "m"),
    ("pH", 1, "1"),
    ("g/kg", 1e-3, "1"),
    ("mm/hr", 24, "mm/day"),
    ("mph", 0.44704, "m/s"),
    ("kt", 0.514444, "m/s"),
    ("W/m²", 1, "kg/s3"),
    ("µSv/h", 1e-6, "Sv/hour"),
    ("kg/m2/s", 1, "kg m-2 s-1"),
    ("°", 0.01745329, "rad"),
]


@pytest.mark.parametrize(("written", "amount", "other"), MEANINGS)
def test_a_unit_keeps_its_meaning(written, amount, other):
    unit, squared = cf_units(written)
    assert Unit(unit).convert(1.0, other) == pytest.approx(amount, rel=1e-6)
    assert Unit(squared) == Unit(unit) ** 2


def test_every_prefix_means_its_power_of_ten_and_every_name_is_known():
    powers = {"p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "h": 2, "k": 3, "M": 6}
    for symbol in units._PREFIXED.split():
        for prefix, power in powers.items():
            unit, _ = cf_units(prefix + symbol)
            assert Unit(unit).convert(1.0, symbol) == pytest.approx(10.0**power), unit
    for name in [*units._PLAIN.split(), *units._BY_NAME, *units._PHRASES]:
        assert not any(Unit(unit).is_unknown() for unit in cf_units(name)), name


def test_a_logarithmic_unit_has_no_square():
    assert cf_units("DBM") == ("dBm", "")
    assert Unit("dBm").convert(30.0, "W") == pytest.approx(1)


@pytest.mark.parametrize(
    "written", ["", "NTU", "a.u.", "温度", "mg/m3 h", "ppm CO2", "10^-6", "m/"]
)
def test_what_is_not_understood_is_not_guessed(written):
    assert cf_units(written) == ("", "")
