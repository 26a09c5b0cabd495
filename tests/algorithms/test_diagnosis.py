"""Fitting more than roughness, locating faults and placing loggers, as Processing runs them."""

import pytest
from gis import legend, memory_layer, refusal, run, values
from qgis.core import QgsVectorLayer
from surveys import GAUGES, altered, district, measured, noisy, plan

from waterwright.core.network.inp_reader import read_inp
from waterwright.core.network.inp_writer import format_inp

HOURS = range(0, 6 * 3600, 3600)


def survey(folder, **faults):
    (folder / "district.inp").write_text(format_inp(district(5)))
    readings = noisy(measured(altered(district(5), **faults), {}, {}, plan("pressure", GAUGES, HOURS)), 0.02, 0)
    (folder / "log.csv").write_text(
        "name,time,pressure\n" + "".join(f"{o.name},{o.time // 3600},{o.value}\n" for o in readings)
    )
    return {
        "NETWORK": folder / "district.inp",
        "OBSERVATIONS": folder / "log.csv",
        "OUTPUT_REPORT": folder / "report.html",
    }


def test_a_shut_valve_is_written_mapped_and_reported(tmp_path):
    given = survey(tmp_path, V0={"status": "CLOSED"})
    outputs = {"OUTPUT_INP": tmp_path / "fit.inp", "OUTPUT_LINKS": tmp_path / "links.gpkg", "OUTPUT_LOGGERS": "memory:"}
    found = run(
        "calibrateroughness", **given, **outputs, ALSO_FIT="Valves, offsets", OUTPUT_GROUPS=tmp_path / "groups.csv"
    )
    assert [valve.name for valve in read_inp(found["OUTPUT_INP"]).valves if valve.setting] == ["V0"]
    assert "Throttled or shut" in legend(QgsVectorLayer(found["OUTPUT_LINKS"]))
    assert values(found["OUTPUT_LOGGERS"], "accepted") == dict.fromkeys(GAUGES, 1)
    assert "Acceptance criteria" in (tmp_path / "report.html").read_text()
    assert run("calibrateroughness", **given, ALSO_FIT="valves", GROUPS=tmp_path / "groups.csv")["UNDETERMINED"] == 0
    assert "'pumps' is not one of" in refusal("calibrateroughness", **given, ALSO_FIT="valves,pumps")


def test_demands_are_grouped_by_a_table(tmp_path):
    given = survey(tmp_path, J44={"demand": 3.2}) | {"ALSO_FIT": "demands", "GROUP_EXPRESSION": "'all'"}
    (tmp_path / "zones.csv").write_text("junction,group\nJ44,far\n")
    found = run("calibrateroughness", **given, DEMAND_GROUPS=tmp_path / "zones.csv", OUTPUT_NODES="memory:")
    factors = values(found["OUTPUT_NODES"], "factor")
    assert (factors["J44"], factors["J00"]) == pytest.approx((2, 1), rel=0.05)


def test_a_leak_is_returned_and_mapped_with_its_area(tmp_path):
    given = survey(tmp_path, J31={"emitter": 0.6})
    found = run(
        "locatefaults", **given, OUTPUT_SUSPECTS=tmp_path / "suspects.gpkg", OUTPUT_AREAS=tmp_path / "areas.gpkg"
    )
    assert (found["FAULT_KIND"], found["FAULT_NAME"], found["CAUTIONS"]) == ("leak", "J31", 0)
    layer = QgsVectorLayer(found["OUTPUT_SUSPECTS"])
    (suspect,) = layer.getFeatures()
    assert (suspect["rank"], suspect.geometry().asPoint().x(), suspect["explained"]) == pytest.approx(
        (1, 900, 100), abs=0.5
    )
    assert "Leak" in legend(layer)
    assert set(values(found["OUTPUT_AREAS"], "chance")) == {"E21", "E31", "N30", "N31"}


def test_a_throttled_link_is_written_with_its_loss_coefficient(tmp_path):
    found = run("locatefaults", **survey(tmp_path, N01={"minor_loss": 200.0}), OUTPUT_SUSPECTS=tmp_path / "s.gpkg")
    assert values(found["OUTPUT_SUSPECTS"], "loss_coeff") == {"N01": pytest.approx(200, rel=0.1)}


def test_noise_gives_none_and_empty_layers(tmp_path):
    found = run("locatefaults", **survey(tmp_path), OUTPUT_SUSPECTS="memory:", OUTPUT_AREAS=tmp_path / "areas.gpkg")
    assert (found["FAULT_KIND"], found["FAULT_NAME"], found["OUTPUT_SUSPECTS"].featureCount()) == ("none", "", 0)
    assert "Noise explains" in (tmp_path / "report.html").read_text()


def test_loggers_already_there_are_given_by_name_by_reading_or_on_the_map(tmp_path):
    given = survey(tmp_path) | {"COUNT": 3, "GROUP_EXPRESSION": '"diameter"', "OUTPUT_LOGGERS": tmp_path / "sites.gpkg"}
    found = run("placeloggers", **given)
    assert list(values(found["OUTPUT_LOGGERS"], "gain")) == found["SITES"].split(",")
    assert not set(found["SITES"].split(",")) & set(GAUGES)
    del given["OBSERVATIONS"]
    points = [(f"POINT({300 * int(name[1])} {300 * int(name[2]) + 5})", f"logger {name}") for name in GAUGES]
    for existing in ({"LOGGER_NAMES": ",".join(GAUGES)}, {"LOGGERS": memory_layer("Point", "name", *points)}):
        assert run("placeloggers", **given, **existing)["GAIN"] == pytest.approx(found["GAIN"])
    assert "from 1 to 30" in refusal("placeloggers", **given | {"COUNT": 31})
