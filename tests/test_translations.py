import gettext
import runpy
import string

import pytest
from gis import PLUGIN, refusal, run, series

from support import ROOT
from waterwright.plugin.desktop.main import speak

SCRIPT = runpy.run_path(str(ROOT / "scripts" / "translations.py"))


def blanks(text):
    return sorted(name for _, name, _, _ in string.Formatter().parse(text) if name)


@pytest.mark.parametrize("language", SCRIPT["LANGUAGES"])
def test_every_text_has_a_compiled_translation_with_the_same_blanks(language):
    with (ROOT / "i18n" / f"{language}.mo").open("rb") as file:
        catalogue = gettext.GNUTranslations(file)._catalog
    texts = SCRIPT["messages"]()
    assert [text for text in texts if not catalogue.get(text)] == [], "run scripts/python scripts/translations.py"
    assert [text for text in texts if blanks(text) != blanks(catalogue[text])] == []


def test_reports_and_errors_speak_portuguese_with_its_numbers_and_the_model_does_not(tmp_path):
    PLUGIN.initProcessing()
    outputs = {"OUTPUT_REPORT": tmp_path / "report.html", "OUTPUT_INP": tmp_path / "model.inp"}
    speak("pt_BR")
    try:
        run("sizepipes", **series(tmp_path), **outputs)
        message = refusal("sizepipes", **{**series(tmp_path), "MIN_PRESSURE": 60})
    finally:
        speak("en")
    report = outputs["OUTPUT_REPORT"].read_text("utf-8")
    assert all(text in report for text in ("Linha piezométrica", "30.000,00", " mca"))
    assert "o nó 'B' recebe 47,00 mca" in message
    assert "," not in outputs["OUTPUT_INP"].read_text("utf-8")
