"""Written models mean the same in EPANET 2.0 and 2.2, or warn; and what those solve is read."""

from html import unescape

import pytest
from gis import SERIES, refusal, run, series, values
from old_epanets import VERSIONS, agreeing, assert_alike_or_warned, new_heads, old_heads
from qgis.core import QgsProcessingFeedback

from waterwright.core.network.inp_reader import parse_inp, read_inp

BOTH = set(VERSIONS)
PRV = "[JUNCTIONS]\nC 20 2\n[VALVES]\nV B C 100 PRV 30\n"
LONG = " ".join(["a long remark"] * 50)
MANY = [f"junction_{number}" for number in range(60)]
#: What a file saved by EPANET 2.3 has, and older ones refuse.
SAVED_BY_2_3 = (
    "[OPTIONS]\nBACKFLOW ALLOWED YES\nDEMAND MODEL DDA\nMINIMUM PRESSURE 2\nREQUIRED PRESSURE 15\n"
    "PRESSURE EXPONENT 0.5\nHEADERROR 0\nFLOWCHANGE 0\nPRESSURE METERS\n"
)
PUMPED = """[JUNCTIONS]
A 0 0
B 10 5
[RESERVOIRS]
R 10
[TANKS]
T 40 3 0 8 15 0
[PIPES]
P1 A T 200 200 130
P2 T B 500 150 130
[PUMPS]
U R A HEAD lift
[CURVES]
lift 20 36 PUMP
[TIMES]
DURATION 24
[ENERGY]
GLOBAL PRICE 0.1
[OPTIONS]
UNITS LPS
"""


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.warnings = []

    def pushWarning(self, text):
        super().pushWarning(text)
        self.warnings.append(text)

    def about(self, word):
        return [text for text in self.warnings if word in text]


def written(folder, text, algorithm="exportinp", **parameters):
    (folder / "in.inp").write_bytes(text.encode())
    log, target = Log(), folder / "out.inp"
    run(algorithm, log, **{**parameters, "NETWORK": folder / "in.inp", "OUTPUT_INP": target})
    return target, log


ALIKE = {
    "idle options": SAVED_BY_2_3 + "[EMITTERS]\nB 0.2\n",
    "no emitter to flow back": "[OPTIONS]\nBACKFLOW ALLOWED NO\n",
    "no leak": "[LEAKAGE]\nP1 0 0\n",
    "long lines": f"[TITLE]\n{LONG}\n[JUNCTIONS]\nC 0 1 ;{LONG}\n[PIPES]\nP3 B C 9 99 99\n[CONTROLS]\n;{LONG}\n",
    "long list": "".join(f"[JUNCTIONS]\n{name} 0\n[PIPES]\n{name} B {name} 9 99 99\n" for name in MANY)
    + f"[REPORT]\nNODES {' '.join(MANY)}\n",
    "curve type": "[JUNCTIONS]\nC 0 2\n[VALVES]\nV B C 100 GPV g\n[CURVES]\ng 0 0 HEADLOSS\ng 9 4\n",
    "disabled": "[PIPES]\nP3 R B 900 99 99\n[CONTROLS]\nLINK P3 CLOSED AT TIME 0 DISABLED\n[TIMES]\nDURATION 2\n"
    "[RULES]\nRULE 1\nIF SYSTEM TIME >= 0\nTHEN PIPE P3 STATUS IS CLOSED\nDISABLED\n",
    "volume curve": "[TANKS]\nT 80 2 0 9 5 0 v NO\n[PIPES]\nP3 B T 90 99 99\n[CURVES]\nv 0 0\nv 9 900\n"
    "[TIMES]\nDURATION 2\n",
    "gravity in US units": PRV.replace("PRV 30", "PRV 9") + "[OPTIONS]\nUNITS GPM\nSPECIFIC GRAVITY 1.2\n",
    "shut valve": "[VALVES]\nV A B 100 TCV 1e12\nW A B 100 TCV 1e20\n",
}
#: The text, the versions that still agree, and a word of the warning.
UNLIKE = {
    "psi": (PRV + "[OPTIONS]\nPRESSURE PSI\n", set(), "psi"),
    "bar": (PRV.replace("PRV 30", "PRV 3") + "[OPTIONS]\nPRESSURE BAR\n", set(), "bar"),
    "kPa, which only the engine reads": (PRV + "[OPTIONS]\nPRESSURE KPA\n", BOTH, "kPa"),
    "gravity": (PRV + "[OPTIONS]\nSPECIFIC GRAVITY 1.2\n", set(), "specific gravity"),
    "backflow": ("[EMITTERS]\nB 1\n[OPTIONS]\nBACKFLOW ALLOWED NO\n", set(), "BACKFLOW"),
    "leakage": ("[LEAKAGE]\nP2 50 0\n", set(), "P2"),
    "PCV": (PRV.replace("PRV", "PCV"), set(), "PCV"),
    "CMS": ("[DEMANDS]\nA 0.01\nB 0.01\n[OPTIONS]\nUNITS CMS\n", set(), "CMS"),
    "PDA": ("[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE 80\n", {2.2}, "PDA"),
    "head error": ("[OPTIONS]\nHEADERROR 0.01\n", {2.2}, "HEADERROR"),
    "overflow": ("[TANKS]\nT 60 2 0 2 5 0 * YES\n[PIPES]\nP3 B T 90 99 99\n", {2.2}, "overflow"),
    "engine's option": ("[OPTIONS]\nHTOL 0.001\n", BOTH, "HTOL"),
    "case": ("[JUNCTIONS]\nb 0 1\n[PIPES]\nP3 B b 9 99 99\n", BOTH, "B/b"),
    "zeros": ("[VALVES]\n007 A B 100 TCV 1\n[STATUS]\n007 CLOSED\n", BOTH, "007"),
}


@pytest.mark.parametrize("more", ALIKE.values(), ids=ALIKE)
def test_what_can_be_written_alike_is(tmp_path, more):
    target, log = written(tmp_path, SERIES + more)
    assert agreeing(target, new_heads(SERIES + more)) == BOTH
    assert max(map(len, target.read_bytes().splitlines())) < 254
    assert not log.about("EPANET 2.")


@pytest.mark.parametrize(("more", "versions", "word"), UNLIKE.values(), ids=UNLIKE)
def test_the_rest_gets_one_warning(tmp_path, more, versions, word):
    target, log = written(tmp_path, SERIES + more)
    assert agreeing(target, new_heads(SERIES + more)) == versions
    assert [word in text for text in log.about("EPANET 2.0")] == [True]


@pytest.mark.parametrize("case", ["idle options", "long lines"])
def test_what_became_comments_is_read_back(tmp_path, case):
    assert read_inp(written(tmp_path, SERIES + ALIKE[case])[0]) == parse_inp(SERIES + ALIKE[case])


def test_units_and_formula_are_stated_since_the_desktop_would_take_its_user_s_defaults(tmp_path):
    text = written(tmp_path, SERIES.replace("UNITS LPS", ""))[0].read_text()
    assert "[OPTIONS] UNITS GPM ;BY_DEFAULT HEADLOSS H-W ;BY_DEFAULT" in " ".join(text.split())
    assert parse_inp(text) == parse_inp(SERIES.replace("UNITS LPS", ""))
    assert parse_inp(text.replace("GPM", "LPS")).units.flow == "LPS"


@pytest.mark.parametrize(("case", "warning"), [("psi", "EPANET 2.0 and 2.2 ignore"), ("PDA", "EPANET 2.0 refuses")])
def test_the_check_of_every_written_model_fails_without_a_warning(tmp_path, case, warning):
    (path := tmp_path / "model.inp").write_text(SERIES + UNLIKE[case][0])
    assert_alike_or_warned(path, warning)
    with pytest.raises(AssertionError, match="nothing warns"):
        assert_alike_or_warned(path, "")


def test_only_the_start_clocktime_keeps_am_or_pm_since_the_desktop_refuses_them_elsewhere(tmp_path):
    network = read_inp(written(tmp_path, SERIES + "[TIMES]\nPATTERN START 6 pm\nSTART CLOCKTIME 6 PM\n")[0])
    assert network.settings["TIMES"] == {"PATTERN START": "18:00", "START CLOCKTIME": "6 PM"}


def test_a_commented_option_stays_a_comment_once_it_would_matter(tmp_path):
    text = written(tmp_path, SERIES + SAVED_BY_2_3)[0].read_text().replace("[OPTIONS]", "[OPTIONS]\nDEMAND MODEL PDA")
    assert parse_inp(text).option("REQUIRED PRESSURE") == ""


def test_a_pump_with_a_curve_and_a_power_follows_its_curve_everywhere(tmp_path):
    target, log = written(tmp_path, PUMPED.replace("HEAD lift", "HEAD lift POWER 30"))
    assert agreeing(target, new_heads(PUMPED)) == BOTH
    assert agreeing(tmp_path / "in.inp", new_heads(PUMPED)) == set()
    assert log.about("pump 'U'")


def analysis(folder, name):
    """The model and the other parameters of a quick run."""
    (folder / "readings.csv").write_text("name,pressure\nA,46\nB,45\n")
    quick = {"METHOD": "random", "ITERATIONS": 40}
    return {
        "simulate": (SERIES, {}),
        "sizepipes": (SERIES, {**series(folder), **quick}),
        "sizeboosters": (SERIES, {**series(folder), **quick, "MIN_PRESSURE": 48, "ENERGY_PRICE": 0.01}),
        "calibrateroughness": (SERIES, {"OBSERVATIONS": folder / "readings.csv", **quick}),
        "schedulepumps": (PUMPED, quick),
    }[name]


ANALYSES = ["simulate", "sizepipes", "sizeboosters", "calibrateroughness", "schedulepumps"]


@pytest.mark.parametrize("name", ANALYSES)
def test_every_analysis_writes_a_model_that_older_versions_solve_alike(tmp_path, name):
    text, parameters = analysis(tmp_path, name)
    target, log = written(tmp_path, text + SAVED_BY_2_3 + "[ROUGHNESS]\nP1 50\n", name, **parameters)
    assert agreeing(target, new_heads(target.read_text(), 24 * 3600)) == BOTH
    assert not log.about("EPANET 2.")
    assert "[ROUGHNESS]\n;P1 50\n" in target.read_text()
    assert len(log.about("[ROUGHNESS]")) == 1


@pytest.mark.parametrize("name", ANALYSES)
def test_warnings_reach_the_log_and_the_notes_of_the_report(tmp_path, name):
    text, parameters = analysis(tmp_path, name)
    report = tmp_path / "report.html"
    more = "[OPTIONS]\nSPECIFIC GRAVITY 0.99\n[TITLE]\nSão João\n"
    _, log = written(tmp_path, text + more, name, **parameters, OUTPUT_REPORT=report)
    before, _, notes = unescape(report.read_text("utf-8")).rpartition(">Notes<")
    for word in ("specific gravity", "cp1252"):
        (warning,) = log.about(word)
        assert warning in notes
        assert warning not in before


def test_the_chosen_encoding_is_written(tmp_path):
    text = SERIES.replace("B ", "Sé ")
    target, log = written(tmp_path, text, OUTPUT_ENCODING="cp1252")
    assert b"S\xe9 " in target.read_bytes()
    assert read_inp(target) == parse_inp(text)
    assert not log.warnings
    target, log = written(tmp_path, text + "[TITLE]\n水\n", OUTPUT_ENCODING="cp1252")
    assert log.about("水")


@pytest.mark.parametrize(
    ("encoding", "cause"), [("cp1252", "水"), *((name, name) for name in ("utf-16", "utf-8-sig", "hex", "klingon"))]
)
def test_an_unfit_encoding_is_refused_before_the_search(tmp_path, encoding, cause):
    parameters = {**series(tmp_path), "MIN_PRESSURE": 500, "OUTPUT_INP": tmp_path / "out.inp"}
    parameters["NETWORK"].write_bytes(SERIES.replace("B ", "水 ").encode())
    message = refusal("sizepipes", **parameters, OUTPUT_ENCODING=encoding)
    assert "OUTPUT_ENCODING" in message
    assert cause in message


@pytest.mark.parametrize(
    "text",
    [
        *(PUMPED.replace("HEAD lift", numbers) for numbers in ("9", "36 20", "50 36 20 15 33", "50 36 20 15 33 45")),
        PUMPED.replace("HEAD lift", "36 20").replace("lift", "U"),
        SERIES + "[DEMANDS]\nMULTIPLY 1.5\n",
        SERIES + "[DEMANDS]\nMULTIPLY 1.5\n[OPTIONS]\nDEMAND MULTIPLIER 2\n",
        SERIES + "[OPTIONS]\nDEMAND MULTIPLIER 2\n[DEMANDS]\nMULTIPLY 1.5\n",
        SERIES.replace("[JUNCTIONS]", "[JUNCTION]").replace("[PIPES]", "[PIPE]"),
        SERIES + "[QUALITY]\ngone 1\n[MIXING]\ngone FIFO\n",
    ],
    ids=lambda text: "",
)
def test_old_forms_mean_what_they_do_to_epanet_2_0(tmp_path, text):
    (tmp_path / "old.inp").write_text(text)
    heads = values(run("simulate", NETWORK=tmp_path / "old.inp", OUTPUT_NODES="memory:")["OUTPUT_NODES"], "head")
    expected = old_heads(tmp_path / "old.inp", 2.0)[0]
    assert [heads[name] for name in sorted(heads)] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    "steps",
    [
        "HYDRAULIC TIMESTEP 0:00:05",
        "PATTERN TIMESTEP 9 SEC",
        "REPORT TIMESTEP 0:00:02",
        "HYDRAULIC TIMESTEP 1 SEC\nRULE TIMESTEP 0",
        "HYDRAULIC TIMESTEP 0\nPATTERN TIMESTEP 0:00:03\nREPORT TIMESTEP 0\nRULE TIMESTEP 0.2 SEC",
    ],
)
def test_rules_work_with_steps_under_ten_seconds(tmp_path, steps):
    rule = "[PIPES]\nP3 R A 1000 200 130\n[RULES]\nRULE 1\nIF SYSTEM TIME >= 0:01\nTHEN PIPE P3 STATUS IS CLOSED\n"
    text = f"{SERIES}{rule}[TIMES]\nDURATION 0:02\n{steps}\n"
    target, log = written(tmp_path, text, "simulate")
    links = run("simulate", NETWORK=tmp_path / "in.inp", TIME="0:02", OUTPUT_LINKS="memory:")["OUTPUT_LINKS"]
    assert (values(links, "max_flow")["P3"], values(links, "flow")["P3"]) == pytest.approx((10, 0), abs=0.01)
    assert agreeing(target, new_heads(target.read_text())) == BOTH
    assert max(old_heads(target, 2.2)) >= 120
    assert log.about("under 10 s")
