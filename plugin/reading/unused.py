"""Finds the fields that were not read although they look as if they would change the answer."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from ...core.network.elements import Element, Junction, Link, Pipe
from ...core.network.findings import Finding, warning
from ...core.tables.records import cell_text
from ...core.text import clipped, folded, listing, tr
from .bores import diameter_columns
from .features import Features

# Each is matched against every word of a field's name, and against the whole name without its separators.
_STATUS = re.compile(r".*status.*|(ini|init)?(stat|statu|sts|state)|estado|situa\w*|lifecycle\w*")
_MAYBE_STATUS = re.compile(r"(ini|init)?st|estad\w*|est|sit|situ\w*|cond|condi[ct]\w*|oper\w*|posic\w*")
_IS_OPEN = re.compile(r"(is)?(open|opened|active|enabled)(flag)?|(abert|abiert|ativ|activ|ligad)[oa]|in?service")
_IS_SHUT = re.compile(r"(is)?(closed|shut)|(fechad|cerrad|inativ|inactiv)[oa]|fech|cv|check(valve?)?|reten\w*")
_DEMAND = re.compile(r".*demand.*|(base)?(dem|dema|deman|dmd)|consum\w*|cons")
_FLOW = re.compile(r"vaz|vazao\w*|caud|caudal\w*|gasto|(out)?flow|q(med|max|base|dem|nodal|no|ls|lps)?")
_BORE = re.compile(r"diam\w*|dia|dint|di|dn|bore|ø\w*|bitola|calibre")
_RATING = re.compile(
    r"pn|pnom|pfa|psa|sdr|rating|timbraje|cl|class|classe|clase|pres\w*(nom|adm|serv|trab|rat|cl|max)\w*"
)
#: Words that make a field a result or a former value.
_PAST = re.compile(r"result\w*|res|rpt|old|ant|anterior")
#: Words that make its numbers codes.
_CODED = re.compile(r"pat|patt\w*|padrao|patron|id|cod|cat|categ\w*|type|tipo")
_IN_SERVICE = re.compile(
    r"open.*|ab(i?ert.*)?|a|o|on|1|true|yes|y|s[im]*|a[ct]+iv.*|(en|em|in)?(oper|serv|us[eo]).*|exist.*|ligad.*"
    r"|normal|ok|good|fair|poor|bo[ma]|buen[oa]|regular|ruim|mal[oa]|new|n(ov|uev)[oa]"
)
_NOT_OPEN = re.compile(
    r"clos.*|shut.*|fech.*|cerr.*|f|c|off|desl.*|apag.*|(in|des)a[ct].*|aband.*|obsol.*|(fora|fuera|outof).*"
    r"|cv|check.*|reten.*|0|false|cortad.*|bloq.*|inop.*|re(mov|tir).*|pro[jy]e[ct].*|plan[ne].*|propo.*"
)
_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)?(?:e-?\d+)?")
#: The least number in the name of a pressure class, that of PN 4.
_LEAST_RATING = 4


def unused_fields(features: Features, elements: Sequence[Element]) -> Iterator[Finding]:
    """One caution a field. `elements` are what was made of the features, in their order."""
    sized = diameter_columns(features)
    # Beside a diameter that was read, these say nothing against it.
    not_bores = {match.column for name in ("nominal_diameter", "outer_diameter") for match in sized.get(name, ())}
    for column, header in enumerate(features.headers):
        if column in features.used or not elements:
            continue
        words = _words(header)
        suspicions = list(_suspicions(words, elements[0], column in not_bores))
        if not suspicions or any(map(_PAST.fullmatch, words)):
            continue
        texts = [cell_text(row[column]) for row in features.rows]
        # Giswater's fields that start with cat_ hold its catalogue's values.
        if any(map(_CODED.fullmatch, words[1:] if words[0] == "cat" else words)):
            texts = ["" if _NUMBER.search(text) else text for text in texts]
        elif isinstance(elements[0], Link) and any(map(_STATUS.fullmatch, words)) and len(set(texts) - {""}) > 1:
            # Where the links differ, a word that is not known may mean closed.
            suspicions.append((suspicions[0][0], _not_in_service, suspicions[0][2]))
        for meaning, matters, remedy in suspicions:
            if found := [(element, text) for element, text in zip(elements, texts) if text and matters(element, text)]:
                problem = tr(
                    "The field '{field}' of {layer} looks like {meaning}, but was not used. It has '{value}' here.",
                    field=clipped(header),
                    layer=features.source,
                    meaning=meaning,
                    value=clipped(found[0][1]),
                )
                if others := [element.name or element.origin for element, _ in found[1:]]:
                    problem += " " + tr("Likewise: {others}.", others=listing(others, 5))
                yield warning("unused field", found[0][0], problem, remedy)
                break


def _words(header: str) -> list[str]:
    """The words of a name, then all of them as one."""
    parts = re.split(r"[\W\d_]+|(?<=[a-z])(?=[A-Z])", header[:100])
    words = [word for part in parts if (word := folded(part))]
    return [*words, "".join(words)]


def _suspicions(words: list[str], element: Element, not_bore: bool) -> Iterator[tuple[str, Any, str]]:
    """What the field may mean, a test of whether a value would matter to an element, and the remedy."""

    def like(pattern: re.Pattern[str]) -> bool:
        return any(map(pattern.fullmatch, words))

    rename = tr("If it is, name it '{name}' and remove any other such field. If not, rename or remove it.")
    if isinstance(element, Link):
        remedy = tr("If it is, put OPEN, CLOSED or CV in a field named 'status'. If not, rename or remove it.")
        if like(_IS_SHUT):
            yield tr("a status"), lambda link, text: _is_open(link) and _truth(text) is True, remedy
        if like(_IS_OPEN):
            yield tr("a status"), lambda link, text: _is_open(link) and _truth(text) is False, remedy
        if like(_STATUS) or like(_MAYBE_STATUS):
            yield tr("a status"), lambda link, text: _is_open(link) and _NOT_OPEN.fullmatch(folded(text)), remedy
        if like(_DEMAND):
            yield tr("a demand"), lambda _, text: _differs(text, 0), tr("Only junctions and customers have demands.")
    if isinstance(element, Junction) and (like(_DEMAND) or like(_FLOW)):
        yield tr("a demand"), lambda node, text: _differs(text, node.demand), rename.format(name="demand")
    if isinstance(element, Pipe):
        if like(_BORE):
            yield (
                tr("a bore"),
                lambda pipe, text: _differs(text, pipe.diameter) and (not not_bore or math.isnan(pipe.diameter)),
                rename.format(name="diameter"),
            )
        if like(_RATING):
            remedy = tr("Ratings are checked only from a catalogue. Compare these with the greatest pressures.")
            yield tr("a pressure rating"), _is_rating, remedy


def _is_open(link: Any) -> bool:
    return link.status not in ("CLOSED", "CV")


def _not_in_service(link: Any, text: str) -> bool:
    return _is_open(link) and not _IN_SERVICE.fullmatch(folded(text))


def _truth(text: str) -> bool | None:
    word = folded(text)
    if word in ("1", "true", "t", "yes", "y", "sim", "si", "s", "x"):
        return True
    return False if word in ("0", "false", "f", "no", "nao", "n") else None


def _differs(text: str, used: float) -> bool:
    """Whether it holds a number other than zero and the one that was used."""
    found = _NUMBER.search(text)
    value = float(found[0].replace(",", ".")) if found else 0.0
    return value != 0 and not math.isclose(value, used, rel_tol=1e-3)


def _is_rating(_: Pipe, text: str) -> bool:
    """As 10, PN 10, CL-15, K7 or 1 MPa."""
    found = _NUMBER.search(text)
    return bool(found and (abs(float(found[0].replace(",", "."))) >= _LEAST_RATING or "mpa" in text.lower()))
