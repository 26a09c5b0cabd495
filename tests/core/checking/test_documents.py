"""The workbook and the memorandum, read back as their users' programs would."""

import io
import shutil
import subprocess
from dataclasses import replace
from decimal import Decimal

import openpyxl
import pytest
from checks import CLASSES, SIZED, checked
from hypothesis import given, settings
from hypothesis import strategies as st

from waterwright.core.audit.limits import Limits
from waterwright.core.checking import Prices
from waterwright.core.checking.budget import budget_of
from waterwright.core.checking.calculation import pipe_sheet
from waterwright.core.checking.compliance import compliance
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.reports.memorandum import memorandum
from waterwright.core.reports.workbook import design_workbook
from waterwright.core.sizing import Loading, Size

PRICES = Prices(prv_cost=500, overhead_rate=22.5, trench_width=0.6, trench_depth=1.1, currency="R$")
WITH_VALVE = SIZED.replace("[OPTIONS]", "[JUNCTIONS]\nC 40 0\n[VALVES]\nV B C 100 PRV 25\n[OPTIONS]")


def opened(result, values=True):
    return openpyxl.load_workbook(io.BytesIO(design_workbook(result)), data_only=values)


def rows(sheet, first_header):
    """As dictionaries, from the row of headers down."""
    headers, *rest = list(sheet.values)[[row[0] for row in sheet.values].index(first_header) :]
    return [dict(zip(headers, row)) for row in rest]


def test_the_calculation_sheet_runs_with_the_flow_and_has_both_ends():
    first, second = rows(opened(checked())["Pipes"], "Pipe")
    assert [(row["Pipe"], row["Upstream node"], row["Downstream node"]) for row in (first, second)] == [
        ("P1", "R", "A"),
        ("P2", "A", "B"),
    ]
    expected = {"Flow (L/s)": 10, "Velocity (m/s)": 1.273, "Headloss (m)": 19.06, "Nominal diameter (mm)": 110}
    expected |= {"Head, upstream (m)": 90.45, "Dynamic pressure, downstream (m)": 21.39, "Ground, upstream (m)": 50}
    expected |= {"Static pressure, downstream (m)": 50}
    assert {name: second[name] for name in expected} == pytest.approx(expected, abs=0.02)


@settings(max_examples=25)
@given(st.data())
def test_every_pipe_comes_once_and_after_all_that_feed_it(data):
    count = data.draw(st.integers(2, 9))
    nodes = ["R", *(f"J{node}" for node in range(count))]
    ends = [(nodes[node + 1], data.draw(st.sampled_from(nodes[: node + 1]))) for node in range(count)]
    ends += data.draw(st.lists(st.permutations([*nodes, "S"]).map(lambda order: order[:2]), max_size=5))
    junctions = "".join(f"{node} 50 {data.draw(st.integers(node == 'J0', 3))}\n" for node in nodes[1:])
    pipes = "".join(f"P{place} {a} {b} {100 + 7 * place} 100 130\n" for place, (a, b) in enumerate(ends))
    sheet = pipe_sheet(
        checked(f"[JUNCTIONS]\n{junctions}[RESERVOIRS]\nR 100\nS 99\n[PIPES]\n{pipes}[OPTIONS]\nUNITS LPS")
    )
    assert sorted(sheet["name"]) == sorted(f"P{place}" for place in range(len(ends)))
    flowing = [row for row in zip(sheet["upstream"], sheet["downstream"], sheet["flow"]) if row[2] > 1e-2]
    assert not any(later[1] == row[0] for place, row in enumerate(flowing) for later in flowing[place:])
    assert all(up >= down - 1e-4 for up, down in zip(sheet["upstream_head"], sheet["downstream_head"]))


def test_compliance_gives_the_worst_of_all_loadings_against_its_own_limit():
    fire = Loading("fire", extra_demand={"A": 10.0}, min_pressure=15.0)
    found = compliance(checked(limits=Limits(20, max_velocity=2, max_static_pressure=45), scenarios=(fire,)))
    by_title = {one.title: (one.limit, one.value, one.where, one.failures, one.verdict) for one in found}
    # At 30 L/s, P1 loses 9.55 × 1.5^1.852 = 20.23 m.
    assert by_title["Minimum pressure"] == (15, pytest.approx(50 - 20.23 - 19.06, abs=0.03), "B", 1, "Not met")
    assert by_title["Maximum velocity"] == (2, pytest.approx(1.698, abs=0.002), "P1", 0, "Met")
    assert by_title["Maximum static pressure"][3:] == (2, "Not met")
    assert by_title["Maximum headloss"][-1] == "No limit set"


def test_compliance_has_the_telescopic_rule_when_it_is_asked_for():
    verdicts = [
        compliance(checked(model, limits=Limits(1, telescopic=True)))[-1].verdict
        for model in (SIZED, SIZED.replace("1000 100", "1000 200"))
    ]
    assert verdicts == ["Met", "Not met"]


def test_nothing_is_called_met_where_a_scenario_could_not_be_solved():
    found = compliance(checked(scenarios=(Loading("burst", closed_pipes=frozenset({"P2"})),)))
    assert {one.verdict for one in found} == {"Not checked in full", "No limit set", "Not met"}


def test_the_budget_is_that_worked_by_hand_and_its_cells_are_formulas():
    result = checked(WITH_VALVE, prices=PRICES)
    lines = rows(opened(result)["Budget"], "Code")[:7]
    assert [(row["Qty"], row["Unit price (R$)"], row["Amount (R$)"]) for row in lines] == [
        (1000, 10, 10_000),
        (1000, 20, 20_000),
        (1, 500, 500),
        (1320, None, 0),
        (None, None, 30_500),
        (None, None, 6862.5),
        (None, None, 37_362.5),
    ]
    assert all(row["Amount (R$)"].startswith("=") for row in rows(opened(result, False)["Budget"], "Code")[:7])


@settings(max_examples=20)
@given(st.floats(1, 1000), st.floats(0.01, 5000))
def test_printed_lines_multiply_as_printed(length, price):
    result = checked(SIZED.replace("B A 1000", f"B A {length}"), (Size(100, price), Size(150, 7.125)))
    for item in budget_of(result).items:
        assert abs(Decimal(f"{item.quantity:.2f}") * Decimal(f"{item.price:.4f}") - item.amount) <= Decimal("0.005")
    assert float(budget_of(result).total) == pytest.approx(result.total_cost, abs=0.005 * price + 0.07)


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_calculates_what_is_stored(tmp_path):
    result = checked(
        WITH_VALVE.replace("B A 1000", "B A 123.455"), (Size(100, 27.895), Size(150, 1 / 3)), prices=PRICES
    )
    opened(result, False).save(tmp_path / "formulas.xlsx")  # This drops the stored values.
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", "formulas.xlsx"]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    calculated = openpyxl.load_workbook(tmp_path / "out" / "formulas.xlsx", data_only=True)
    assert rows(calculated["Budget"], "Code") == rows(opened(result)["Budget"], "Code")


@pytest.mark.parametrize("text", ["=1+1", "{=A1}", "https://example.org", "<r><t>x</r>", "<script>$a$ & '\""])
def test_users_text_stays_text(text):
    network = parse_inp(SIZED)
    network.pipes[0].street = text
    catalog = tuple(replace(size, description=text, material=text, code=text) for size in (CLASSES[0], CLASSES[3]))
    result = checked(network, catalog, prices=Prices(currency=text))
    book = opened(result, False)
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if str(cell.value).strip() == text]
    assert len(cells) >= 5
    assert all(cell.data_type == "s" and not cell.hyperlink for cell in cells)
    if "script" in text:
        assert "<script>" not in memorandum(result, {})


def test_the_memorandum_is_green_only_for_a_sound_design():
    sound, broken = (memorandum(checked(limits=Limits(least)), {}) for least in (20, 25))
    assert all(f"<h2>{part}</h2>" in sound for part in ("Data", "Criteria", "Method", "Results", "Budget"))
    assert ('class="good"' in sound, 'class="good"' in broken) == (True, False)
    assert "3.6" in broken.partition("<h2>")[0]
