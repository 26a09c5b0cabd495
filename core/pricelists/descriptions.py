"""Reads a pipe's size, material and class from its description, such as SINAPI's."""

from __future__ import annotations

import re

from ..network.units import Quantity, Units
from ..tables.unit_names import unit_factor
from .fields import Specification
from .headers import PRESSURE_UNIT
from .words import NUMBER, number, plain

MM_PER_INCH = 25.4
#: Millimetres and bar, in which a `Specification` is.
METRIC = Units("LPS", pressure="BAR")
INCH = r'(?:"|(?:in|inch(?:es)?|pol(?:egadas?)?|pulg(?:adas?)?|plg)\b\.?)'
_FRACTION = r"(?:([0-9]{1,2})[ .\-]{0,2})??([1357])/(2|4|8)"
_MATERIALS = {
    "PVC": r"pvc|pba|de ?fofo",
    "PE": r"pead|hdpe|mdpe|pehd|pe(?![a-z])|pol[iy]eth?[iy]len",
    "Ductile iron": r"ductil|ferro fundido|fundicion|fofo|f\.?o ?f\.?o|ffd|dip\b|di pipe|k ?-?[79]\b",
    "Steel": r"steel|aco\b|acero",
}
_PVC_SERIES = {"DEFoFo": r"de ?fofo", "PBA": r"pba", "Soldável": r"soldavel"}
_PIPE = r"tubos?|tuberias?|tubulac\w+|pipes?|piping|canos?|caneria"
_OTHER_GOODS = (
    r"curvas?|joelhos?|cotovelos?|tes?|tees?|luvas?|reducao|reduccion|reducer|caps?|registros?|valvulas?|valves?|anel"
    r"|anillo|adaptador|adapt[eo]r|cruzeta|juncao|codos?|elbows?|bends?|couplings?|manguito|tampao|tapon|colar|collarin"
    r"|flanges?|brida|uniao|union|bucha|niple|pasta|adesivo|extremidade|hidrante|hydrant|ventosa|eletroduto|conduit"
    r"|abracadeira|selim|gasket|saddle|toco|conexao|fittings?|plug|assentamento|escavacao|excavacion"
    r"|remov(?:e|al)|remocao|retirada|retiro|demolicao|demolicion|abandon\w*"
)
_SUPPLIED = r"(?<!inclui )(?<!exclusive )\b(fornecimento|suministro|supply)"
_NOT_FOR_WATER = r"\b(esgoto|sewer\w*|alcantarillado|desague|dren\w+|drain\w*|pluvia\w+|corruga\w+|gas)\b"
_CASING = r"\b(casing|geomecanico|ademe|tubo (camisa|de revestimento))\b"
#: Plastics and product lines that share a series' name or sizes, but not its walls or ratings.
_OTHER_LINES = r"\b(cpvc|pvc-?[co]|opvc|(bi)?orientado|pp-?r|irriga\w*|pe-?(x|rt|bd)|ldpe|ba(ix|j)a dens\w+)\b"


def inches(text: str) -> float | None:
    """The value of a cell such as 1 1/2", 1.1/2 or 3/4 in. None if it is no fraction."""
    found = re.fullmatch(rf"(?:dn|ø)? ?{_FRACTION} ?{INCH}?", plain(text))
    return _fraction(found) if found else None


def _fraction(found: re.Match[str]) -> float | None:
    whole, above, below = (int(part or 0) for part in found.groups()[:3])
    return whole + above / below if above < below else None


def is_other_goods(description: str) -> bool:
    """Whether it is a fitting, labour alone, or pipe that is not for water under pressure."""
    text = plain(description)
    if re.search(_CASING, text):
        return True
    first = re.search(rf"\b(?:({_OTHER_GOODS})|{_PIPE})\b", text)
    if first and first[1] and not (first[1] in ("assentamento", "escavacao") and re.search(_SUPPLIED, text)):
        # "PVC PBA com anel" begins with the pipe's own name.
        return not re.search(r"\b(com|con|with|c/) ?(\w+ )?$", text[: first.start()])
    return bool(re.search(_NOT_FOR_WATER, text)) and not re.search(r"\b(agua|water)\b(?! pluvia)", text)


def names_a_pipe(description: str) -> bool:
    """Whether it has the word, though not as in "bracket for pipe", or begins with a size or a pipe's material."""
    text, materials = plain(description), "|".join(signs for name, signs in _MATERIALS.items() if name != "Steel")
    if word := re.search(rf"\b({_PIPE})\b", text):
        return not re.search(r"\b(para|for|p/) ?(\w+ )?$", text[: word.start()])
    return bool(re.match(rf"[um]?(?:{materials})|(?:dn|de|od|ø)? ?[0-9]", text))


class _Text:
    """A description from which each fact is cut once it is read, so that no number is read twice."""

    def __init__(self, text: str) -> None:
        self.rest = plain(text).replace("_", " ")

    def take(self, pattern: str) -> re.Match[str] | None:
        if found := re.search(rf"(?<![a-z0-9])(?<![0-9][.,])(?:{pattern})(?![0-9])", self.rest):
            self.rest = f"{self.rest[: found.start()]} ; {self.rest[found.end() :]}"
        return found

    def value(self, pattern: str) -> float | None:
        found = self.take(pattern)
        return number(next(filter(None, found.groups()))) if found else None


def describe(description: str) -> Specification:
    text, found = _Text(description), Specification()
    found.material = next((name for name, signs in _MATERIALS.items() if re.search(rf"\b(?:{signs})", text.rest)), "")
    if found.material in ("PVC", ""):
        found.series = next((name for name, sign in _PVC_SERIES.items() if re.search(rf"\b{sign}", text.rest)), "")
    found.is_other_line = bool(re.search(_OTHER_LINES, text.rest))
    while text.take(r"(?:nbr|iso|en|din|astm|awwa|ntp|ntc|nmx|une)[ \-]?[a-z]?-?[0-9]{3,}[0-9./:\-]*|c-?90[05]"):
        pass
    _read_class(text, found)
    while text.take(rf"{NUMBER} ?(?:m|mts?|metros?|ft|feet|pies|')(?![a-z])"):
        pass
    _read_dimensions(text, found)
    return found


def _read_class(text: _Text, found: Specification) -> None:
    grade = text.value(r"(?:pe|pead|hdpe)[ \-]?(80|100)(?! ?mm)")
    found.grade = int(grade) if grade else None
    found.sdr = text.value(rf"(?:sdr|dr|rde|rd)[ \-=:]*({NUMBER})")
    if rated := text.take(rf"(?:(?:pn|classe?|clase)[ \-=:]*)?({NUMBER}) ?({PRESSURE_UNIT})(?![a-z])"):
        value = number(rated[1])
        if rated[2] == "kpa" and re.fullmatch(r"[0-9][.,][0-9]{3}", rated[1]):
            value *= 1000
        found.rating = value * (unit_factor(rated[2], Quantity.PRESSURE, METRIC) or 0.0)
    found.pn = text.value(rf"pn[ \-=:]*({NUMBER})")
    if found.material == "Ductile iron" and (
        iron := text.take(r"(k)[ \-]?([0-9]{1,2})|(c)(?:lass|lasse|lase)?[ \-]?(20|25|30|40|50|64)")
    ):
        found.series = "".join(filter(None, iron.groups())).upper()
    if numbered := text.take(rf"(classe?|clase|cl|c(?=-)|pba(?=[ \-]?(?:12|15|20)\b))[ .\-=:]*({NUMBER})"):
        found.class_word, found.class_number = numbered[1], number(numbered[2])


def _read_dimensions(text: _Text, found: Specification) -> None:
    size, diameter = (
        rf"[ .=:]*({NUMBER})(?![.,]?[0-9]|[ .\-]?[0-9]?/[248]\b| ?{INCH}) ?(?:mm)?",
        r"(?:ø|d|diam\w*)\.? ?",
    )
    found.wall = text.value(rf"(?:e(?= ?[=:])|esp\w*|wall|parede?)(?: de)?{size}")
    found.bore = text.value(rf"(?:di|id|{diameter}int\w*)(?: de)?{size}")
    if pair := text.take(rf"(?:(?:dn|de|od|ø)[ =:]*)?({NUMBER}) ?(?:mm)? ?x ?({NUMBER})(?! ?{INCH}) ?(?:mm)?"):
        first, second = number(pair[1]), number(pair[2])
        if 5 < first / (second or 1e9) < 60 and (second % 1 or "mm" in pair[0] or not pair[2].isdigit()):
            found.outer, found.wall = first, second
        else:
            found.nominal = first
    if both := text.take(r"(?:dn(?: ?/ ?de)? ?)?([0-9]{2,4}) ?/ ?([0-9]{2,4})(?: ?mm)?"):
        small, large = sorted(map(number, both.groups()))
        if large < 1.3 * small:
            found.nominal, found.outer = small, large
    found.outer = text.value(rf"(?:de(?= ?[=:])|od|{diameter}ext\w*)(?: de)?{size}") or found.outer
    found.nominal = text.value(rf"(?:dn|{diameter}nom\w*)(?: de)?{size}") or found.nominal
    # "DE" is the outer diameter only beside a DN: alone it may be the preposition.
    if found.nominal:
        found.outer = found.outer or text.value(rf"de{size}")
    elif not found.outer:
        found.nominal = text.value(rf"({NUMBER}) ?mm|(?:de|ø|d|diam\w*){size}") or _inch_size(text)
        if not found.nominal and found.material and len(re.findall(NUMBER, text.rest)) == 1:
            found.nominal = text.value(r"(?:pvc|pead|pe)?([1-9][0-9]{1,2})(?![a-z.,])")


def _inch_size(text: _Text) -> float | None:
    fraction = text.take(rf"(?:dn|ø)?{_FRACTION}")
    value = _fraction(fraction) if fraction else text.value(rf"(?:dn)?({NUMBER})[ \-]?{INCH}")
    return value * MM_PER_INCH if value else None
