"""XLSX files as Excel stores them: times are fractions of a day, and some numbers were typed as text."""

import zipfile

import pytest
from schedules import PUMPED
from surveys import tank_town

from waterwright.core.calibration import read_observations
from waterwright.core.errors import InputError
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.network.units import Units
from waterwright.core.scheduling import read_tariffs
from waterwright.core.sizing import read_catalog
from waterwright.plugin.reading.table_reader import table_from_file

#: Places in the list of styles: h:mm, Excel's own [h]:mm:ss, and a user's [hh]:mm.
CLOCK, DURATION, OWN_DURATION = 1, 2, 3
PARTS = {
    "[Content_Types].xml": '<Types><Override PartName="/xl/worksheets/sheet1.xml" '
    'ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.worksheet+xml"/></Types>',
    "xl/workbook.xml": '<workbook><sheets><sheet name="one" sheetId="1" r:id="rId1"/></sheets></workbook>',
    "xl/_rels/workbook.xml.rels": '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.xml" '
    'Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"/></Relationships>',
    "xl/styles.xml": '<styleSheet><numFmts><numFmt numFmtId="164" formatCode="[hh]:mm"/></numFmts><cellXfs>'
    '<xf numFmtId="0"/><xf numFmtId="20"/><xf numFmtId="46"/><xf numFmtId="164"/></cellXfs></styleSheet>',
}


def sheet(folder, *rows):
    """A cell is text, a number, or hours with their style."""

    def cell(value, place):
        if isinstance(value, str):
            return f'<c r="{place}" t="inlineStr"><is><t>{value}</t></is></c>'
        number, style = (value[0] / 24, value[1]) if isinstance(value, tuple) else (value, 0)
        return f'<c r="{place}" s="{style}"><v>{number}</v></c>'

    data = "".join(
        f'<row r="{number}">{"".join(cell(value, f"{column}{number}") for column, value in zip("ABC", row))}</row>'
        for number, row in enumerate(rows, 1)
    )
    with zipfile.ZipFile(folder / "table.xlsx", "w") as book:
        for name, text in PARTS.items():
            book.writestr(name, text)
        book.writestr("xl/worksheets/sheet1.xml", f"<worksheet><sheetData>{data}</sheetData></worksheet>")
    return table_from_file(folder / "table.xlsx")


def test_a_band_may_end_at_24_00(tmp_path):
    rows = [(0, CLOCK), (18, CLOCK), 0.512], [(18, CLOCK), (24, DURATION), 2.125]
    table = sheet(tmp_path, ["Início", "Fim", "R$/kWh"], *rows)
    assert read_tariffs(table, parse_inp(PUMPED)) == {"": ((0, 0.512), (18 * 3600, 2.125))}


@pytest.mark.parametrize("style", [DURATION, OWN_DURATION])
def test_durations_are_hours_and_not_days(tmp_path, style):
    hours = [0, 1 / 3, 12, 24, 30.5, 47 + 1 / 6]
    table = sheet(tmp_path, ["Tempo", "A"], *([(hour, style), 40] for hour in hours))
    assert [found.time for found in read_observations(table, tank_town("48:00"))] == [round(3600 * h) for h in hours]


@pytest.mark.parametrize(
    ("cells", "costs"), [((1.255, 2.125), [1.255, 2.125]), (("R$ 950,00", "R$ 1.250"), [950, 1250])]
)
def test_true_numbers_and_text_that_shows_its_mark_are_read(tmp_path, cells, costs):
    table = sheet(tmp_path, ["DI", "Preço"], *zip((55.4, 96.8), cells))
    assert [size.unit_cost for size in read_catalog(table, Units("LPS"))] == costs


@pytest.mark.parametrize("cells", [("$ 12.500", "$ 21.000"), (1.255, "2,10"), ("1,250", "2,125")])
def test_numbers_typed_as_text_are_not_taken_to_have_a_point(tmp_path, cells):
    with pytest.raises(InputError, match=r"row 2.*could be"):
        read_catalog(sheet(tmp_path, ["DI", "Preço"], *zip((55.4, 96.8), cells)), Units("LPS"))
