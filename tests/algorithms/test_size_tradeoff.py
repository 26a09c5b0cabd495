import pytest
from gis import refusal, run, series

pytestmark = pytest.mark.usefixtures("qgis_new_project")

#: The series by Hazen-Williams: the losses in P1 and P2 at each size, and what a metre costs.
LOSSES, PRICES = {100: (68.8, 19.06), 150: (9.55, 2.64), 200: (2.35, 0.65)}, {100: 10, 150: 20, 200: 40}


def resilience(first, second):
    """A and B draw alike, and each has 30 m to spare before any loss."""
    at_a = 30 - LOSSES[first][0]
    return ((first + second) / (2 * max(first, second)) * at_a + at_a - LOSSES[second][1]) / 60


def test_the_tables_give_each_design_with_its_cost_and_resilience(tmp_path):
    outputs = dict.fromkeys(["OUTPUT_DESIGNS", "OUTPUT_SIZES", "OUTPUT_LINKS"], "memory:")
    found = run("sizetradeoff", **series(tmp_path), **outputs, OUTPUT_REPORT=tmp_path / "out.html")
    sizes = {}
    for row in found["OUTPUT_SIZES"].getFeatures():
        sizes.setdefault(row["design"], {})[row["name"]] = row["diameter"]
    front = [(150, 100), (150, 150), (200, 150), (200, 200)]
    assert sizes == {number: {"P1": first, "P2": second} for number, (first, second) in enumerate(front, 1)}
    rows = list(found["OUTPUT_DESIGNS"].getFeatures())
    assert [row["cost"] for row in rows] == [1000 * (PRICES[first] + PRICES[second]) for first, second in front]
    assert [row["resilience"] for row in rows] == pytest.approx([resilience(*pair) for pair in front], abs=2e-3)
    assert [row["knee"] for row in rows] == [0, 1, 0, 0]
    assert (found["KNEE"], found["DESIGN_COUNT"], found["TOTAL_COST"], found["CAUTIONS"]) == (2, 4, 40_000, 0)
    assert [link["diameter"] for link in found["OUTPUT_LINKS"].getFeatures()] == [150, 150]
    assert "<th>2, knee</th>" in (tmp_path / "out.html").read_text()


def test_sizing_meets_a_least_resilience_and_checking_finds_a_lack_of_it(tmp_path):
    given = series(tmp_path)
    found = run("sizepipes", **given, MIN_RESILIENCE=0.7, OUTPUT_INP=tmp_path / "out.inp")
    assert (found["TOTAL_COST"], found["RESILIENCE"]) == (60_000, pytest.approx(resilience(200, 150), abs=2e-3))
    given["NETWORK"] = tmp_path / "out.inp"
    checks = [run("checkdesign", **given, MIN_RESILIENCE=least) for least in (0.7, 0.9)]
    assert [(check["VIOLATIONS"], check["RESILIENCE"]) for check in checks] == [
        (broken, pytest.approx(found["RESILIENCE"])) for broken in (0, 1)
    ]


@pytest.mark.parametrize(
    ("algorithm", "more", "said"),
    [
        ("sizepipes", {"MIN_RESILIENCE": 0.95}, "at its largest the resilience is only 0.91"),
        ("sizetradeoff", {"MIN_RESILIENCE": 40}, "at its largest the resilience is only 0.91"),
        ("sizetradeoff", {"DESIGNS": 0}, "DESIGNS"),
        ("sizeboosters", {"MIN_RESILIENCE": 0.5, "ENERGY_PRICE": 1}, "no MIN_RESILIENCE"),
    ],
)
def test_what_cannot_be_had_is_refused(tmp_path, algorithm, more, said):
    assert said in refusal(algorithm, **series(tmp_path), **more)
