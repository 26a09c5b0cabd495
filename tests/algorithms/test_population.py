import pytest
from drawings import build, lines, model, points, polygons, problems, refused
from gis import run
from qgis.core import QgsGeometry, QgsProcessingFeedback, QgsVectorLayer

#: One person draws 0.001 L/s.
USE = {"PER_CAPITA": 43.2, "PEAK_DAY_FACTOR": 1.25, "PEAK_HOUR_FACTOR": 1.6}


def mains():
    return lines("kind", ("0 0, 100 0", "trunk"), ("100 0, 200 0", "street"), ("200 0, 400 0", "street"))


def people(field="population"):
    return points(field, ("90 5", 1000), ("350 5", 4000))


def demands(folder, **more):
    return [junction.demand for junction in model(folder, mains(), **more).junctions]


@pytest.mark.parametrize(
    ("more", "demand"),
    [
        ({"POPULATION": 35158, "PER_CAPITA": 150}, 35158 * 150 * 1.2 * 1.5 / 86400),
        ({"POPULATION": "250 * 4", "FLOW_UNITS": "CMH", **USE}, 3.6),
        ({"POPULATION": "1440", "FLOW_UNITS": "GPM", **USE}, 86.4),
    ],
)
def test_a_population_draws_its_use_times_both_peak_factors(tmp_path, more, demand):
    assert build(tmp_path, mains(), **more)["DEMAND"] == pytest.approx(demand, rel=1e-4)


@pytest.mark.parametrize(
    ("field", "more", "expected"),
    [
        ("population", {}, [1, 1, 3]),
        ("Habitantes", {"POPULATION": 10_000}, [2, 2, 6]),
        ("v1", {"POPULATION": "v1"}, [1, 1, 3]),
        ("pop-2022", {"POPULATION": "pop-2022"}, [1, 1, 3]),
        ("v1", {"POPULATION": "v1", "SPREAD_CUSTOMERS": True}, [0.75, 2.25, 2]),
        ("v1", {"POPULATION": "v1", "SPREAD_CUSTOMERS": True, "SERVING_MAINS": "kind = 'street'"}, [0.5, 2.5, 2]),
    ],
)
def test_customers_hold_the_population(tmp_path, field, more, expected):
    assert demands(tmp_path, CUSTOMERS=people(field), **USE, **more) == pytest.approx(expected)


def test_the_population_of_an_area_draws_along_the_pipes_inside_it_or_else_from_the_nearest(tmp_path):
    areas = ("102 0, 398 0, 398 50, 102 50, 102 0", 3000), ("90 20, 110 20, 110 40, 90 40, 90 20", 1000)
    found = demands(tmp_path, CUSTOMERS=polygons("population", *areas), **USE)
    assert found == pytest.approx([0.5 + 1, 1.5, 1], abs=0.01)


@pytest.mark.parametrize("more", [{"TOTAL_DEMAND": 3}, {"POPULATION": 3000, **USE}])
def test_trunk_mains_and_the_feed_of_a_source_take_no_demand(tmp_path, more):
    found = demands(tmp_path, SERVING_MAINS="kind <> 'trunk'", SOURCES=points("head", ("400 50", 50)), **more)
    assert found == pytest.approx([0, 0.5, 1.5, 1])


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"TOTAL_DEMAND": 5}, "POPULATION and TOTAL_DEMAND"),
        ({"CUSTOMER_DEMAND": "1"}, "POPULATION and CUSTOMER_DEMAND"),
        ({"PER_CAPITA": None}, "PER_CAPITA"),
        ({"PEAK_HOUR_FACTOR": 0.5}, "PEAK_HOUR_FACTOR"),
        ({"POPULATION": "35.000"}, "digits alone"),
        ({"POPULATION": "-5"}, "digits alone"),
        ({"POPULATION": "pop"}, "CUSTOMERS"),
        ({"POPULATION": "-population", "CUSTOMERS": people}, "feature 1: its population can't be negative"),
        ({"SERVING_MAINS": "kind = 'lane'"}, "SERVING_MAINS is true for no main"),
        ({"SERVING_MAINS": "kind"}, "'trunk', which is neither true nor false"),
    ],
)
def test_a_demand_that_is_unclear_is_refused_by_name(tmp_path, more, message):
    more = {name: value() if callable(value) else value for name, value in more.items()}
    assert message in refused(tmp_path, mains(), **{"POPULATION": 1000, **USE, **more})


@pytest.mark.parametrize(
    ("more", "check"),
    [
        ({"POPULATION": 1000, "PER_CAPITA": 0.15}, "odd use"),
        ({"TOTAL_DEMAND": 5, "PEAK_DAY_FACTOR": 2}, "unused value"),
    ],
)
def test_a_use_in_another_unit_and_a_factor_that_does_nothing_are_warned_of(tmp_path, more, check):
    assert problems(build(tmp_path, mains(), **more)) == [(check,)]


def test_people_far_from_every_main_are_a_warning(tmp_path):
    people = points("population", ("150 5000", 1000), ("400 0", 3000))
    assert problems(build(tmp_path, mains(), CUSTOMERS=people, **USE)) == [("far",)]


def test_mains_for_which_the_comparison_is_empty_are_named(tmp_path):
    streets, feedback = lines("kind", ("0 0, 100 0", "street"), ("100 0, 200 0", None)), QgsProcessingFeedback()
    build(tmp_path, streets, feedback=feedback, TOTAL_DEMAND=1, SERVING_MAINS="kind <> 'trunk'")
    assert "SERVING_MAINS is empty, and so false, for layer, feature 2." in feedback.textLog()


def test_a_built_pipe_that_is_moved_a_little_has_a_stale_length(tmp_path):
    built = build(
        tmp_path,
        lines("k", ("0 0, 100 1", 1), ("100 1, 200 8", 1), ("200 8, 300 2", 1)),
        DIAMETER="100",
        TOTAL_DEMAND=1,
    )
    pipes = QgsVectorLayer(built["PIPES"])
    assert pipes.dataProvider().changeGeometryValues({2: QgsGeometry.fromWkt("LINESTRING(100 1, 150 22, 200 8)")})
    found = run("checknetwork", NETWORK=built["OUTPUT"], OUTPUT="memory:")["OUTPUT"]
    assert [(row["check"], row["name"]) for row in found.getFeatures()] == [("stale length", "P2")]
