import pytest
from drawings import build, lines, model, points, problems
from gis import CATALOG, refusal, run, values

#: By Hazen-Williams, 1 km of 150 mm with a C of 130 loses this at 10 L/s.
LOSS = 2.64


def layers(*more_junctions, line="0 0, 1000 0, 2000 0"):
    return {
        "JUNCTIONS": points("name elevation demand", ("2000 0", "B", 20, 10), *more_junctions),
        "RESERVOIRS": points("name head", ("0 0", "R", 100)),
        "PIPES": lines("name diameter roughness rua", (line, "P", 150, 130, "Rua A")),
    }


def simulated(**given):
    return run("simulate", OUTPUT_NODES="memory:", OUTPUT_LINKS="memory:", **given)


def test_hydrants_on_a_pipe_split_it():
    found = simulated(**layers(("1500 0", "H2", 30, 0), ("1000 0.05", "H1", 30, 0)))
    heads = {"R": 100, "H1": 100 - LOSS, "H2": 100 - 1.5 * LOSS, "B": 100 - 2 * LOSS}
    assert values(found["OUTPUT_NODES"], "head") == pytest.approx(heads, abs=0.02)
    assert values(found["OUTPUT_LINKS"], "street") == dict.fromkeys(("P", "P_2", "P_3"), "Rua A")


@pytest.mark.parametrize(("elevation", "head", "cautions"), [(40, 55, 0), (None, 35, 1)])
def test_a_prv_on_a_pipe_holds_its_pressure(elevation, head, cautions):
    found = simulated(VALVES=points("name type setting elevation", ("1000 0", "V", "PRV", 15, elevation)), **layers())
    assert values(found["OUTPUT_NODES"], "head")["B"] == pytest.approx(head - LOSS, abs=0.02)
    assert found["CAUTIONS"] == cautions


def test_a_pump_on_a_pipe_lifts_along_it():
    found = simulated(PUMPS=points("name head_curve", ("500 0", "U", "(10, 25)")), **layers())
    assert values(found["OUTPUT_NODES"], "head")["B"] == pytest.approx(125 - 2 * LOSS, abs=0.02)


@pytest.mark.parametrize("choice", [{"PIPE_NAMES": "P"}, {"PIPE_EXPRESSION": "rua = 'Rua A'"}])
def test_choosing_a_pipe_chooses_all_its_pieces(tmp_path, choice):
    (tmp_path / "catalog.csv").write_text(CATALOG)
    given = {"CATALOG": tmp_path / "catalog.csv", "MIN_PRESSURE": 10, "METHOD": "gradient", **choice}
    assert run("sizepipes", **layers(("500 0", "H", 0, 0)), **given)["TOTAL_COST"] == pytest.approx(2000 * 10)


def test_a_point_on_two_pipes_or_beside_one_is_refused():
    twins = lines("diameter roughness", *[("0 0, 2000 0", 150, 130)] * 2)
    assert "lies on several pipes" in refusal("simulate", **layers(("500 0", "H", 0, 0)) | {"PIPES": twins})
    assert "cut off" in refusal("simulate", **layers(("500 3", "H", 0, 0)))


@pytest.mark.parametrize("drawn", [["0 0, 900 0"], ["900 0, 0 0"], ["300 0, 0 0", "300 0, 900 0"]])
def test_a_built_prv_faces_away_from_the_source_however_its_street_is_drawn(tmp_path, drawn):
    valves = points("name type setting", ("300 0.3", "VRP1", "PRV", 15))
    network = model(tmp_path, lines("", *zip(drawn)), VALVES=valves, TOTAL_DEMAND=0.9)
    demands = {junction.name: junction.demand for junction in network.junctions}
    assert (demands["VRP1"], demands["VRP1_out"], sum(demands.values())) == pytest.approx((0.3, 0.3, 0.9))
    pressures = values(simulated(NETWORK=tmp_path / "built.inp")["OUTPUT_NODES"], "pressure")
    assert (pressures["VRP1"], pressures["VRP1_out"]) == pytest.approx((50, 15), abs=0.1)


def test_built_hydrants_pumps_and_plain_valves_leave_a_network_that_can_be_sized(tmp_path):
    built = build(
        tmp_path,
        lines("", ("0 0, 900 0",)),
        HYDRANTS=points("name", ("600 6", "H7"), ("600 90", "far")),
        VALVES=points("", ("400 0",), ("900 0",)),
        PUMPS=points("head_curve", ("200 0", "(10, 25)")),
        TOTAL_DEMAND=10,
    )
    assert sorted(problems(built)) == [("left out", 600, 90), ("left out", 900, 0)]
    assert sorted(values(built["PIPES"], "length").values()) == pytest.approx([200, 200, 200, 300])
    assert (built["ERRORS"], values(built["JUNCTIONS"], "tag")["H7"]) == (0, "hydrant")
    (tmp_path / "catalog.csv").write_text(CATALOG)
    given = {"CATALOG": tmp_path / "catalog.csv", "MIN_PRESSURE": 10, "METHOD": "gradient"}
    assert run("sizepipes", NETWORK=built["OUTPUT"], **given)["TOTAL_COST"] == pytest.approx(900 * 10)


def test_a_prv_in_a_loop_is_to_be_checked_and_one_that_is_left_out_is_an_error(tmp_path):
    valves = points("type setting", ("50 0", "PRV", 15), ("50 50", "PRV", 15))
    built = build(tmp_path, lines("", ("0 0, 100 0, 100 100, 0 100, 0 0",)), VALVES=valves)
    assert (problems(built), built["ERRORS"]) == ([("left out", 50, 50), ("direction", 50, 0)], 1)
