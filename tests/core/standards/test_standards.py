import pytest

from waterwright.core.errors import InputError
from waterwright.core.network.units import Units
from waterwright.core.standards import find_standards, read_standard


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        (Units("LPS"), (10.2, 40.8, 50, 10, 0.4)),
        (Units("LPS", pressure="KPA"), (100, 400, 50, 10, 0.4)),
        (Units("GPM"), (14.5, 58.02, 1.969, 10, 1.312)),
    ],
)
def test_nbr_12218_is_given_in_the_model_s_units(units, expected):
    found = read_standard(find_standards()["NBR 12218"], units)
    limits = (found.min_pressure, found.max_static_pressure, found.min_diameter, found.max_unit_headloss)
    assert (*limits, found.advised_velocity) == pytest.approx(expected, rel=1e-3)
    assert (found.min_velocity, found.peak_day_factor, found.peak_hour_factor) == (None, 1.2, 1.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_users_add_and_replace_standards(tmp_path, encoding):
    for name in ("Companhia", "NBR 12218"):
        text = "title = 'Água #3' ; 2026\r\n\r\nMin_Pressure=15,5 mca # no ramal\r\n"
        (tmp_path / f"{name}.ini").write_bytes(text.encode(encoding))
    found = find_standards(tmp_path, tmp_path / "absent")
    assert list(found) == ["NBR 12218", "NBR 12218 rough ground", "Companhia"]
    standard = read_standard(found["NBR 12218"], Units())
    assert (standard.title, standard.min_pressure, standard.max_static_pressure) == ("Água #3", 15.5, None)


@pytest.mark.parametrize(
    "line",
    [
        "min_presure = 10 m",
        "min_pressure = 10",
        "min_pressure = 10 L/s",
        "min_pressure = ten m",
        "min_pressure = 1.000 kPa",
        "min_pressure = -5 m",
        "max_unit_headloss = 0.01",
        "max_velocity = 0 m/s",
        "min_diameter = 75 mm",
    ],
)
def test_a_line_that_can_t_be_read_is_named(tmp_path, line):
    (tmp_path / "ours.ini").write_text(f"min_diameter = 50 mm\n{line}\n")
    with pytest.raises(InputError, match=r"ours\.ini, line 2"):
        read_standard(tmp_path / "ours.ini", Units())
