"""Turns the price of a metre, a foot, a bar or a coil into that of the model's unit of length."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

from ..network.units import METRES_PER_FOOT, Quantity
from ..tables.headers import column_name
from ..tables.records import missing_value
from ..tables.unit_names import converted, is_scaled
from ..text import clipped, short, tr
from . import fields
from .cells import Cells
from .headers import Header
from .words import NUMBER, number, plain

_METRES = {r"m|ml|lm|mts?|metros?|met(?:re|er)s?": 1.0, "km": 1000.0, r"ft|lf|feet|foot|pies?|pes|'": METRES_PER_FOOT}
_LENGTH = re.compile(
    rf"(?P<per>/ ?(?:lin\w*\.? ?)?)?(?:(?<![0-9.,])(?P<count>{NUMBER})[ \-]?|(?<![a-z0-9]))"
    rf"(?P<unit>{'|'.join(_METRES)})(?![a-z0-9])"
)
_PIECE = re.compile(
    r"\b(barras?|bars?|varas?|tiras?|tramos?|rolos?|rollos?|bobinas?|coils?|rolls?|sticks?|pecas?|piezas?|pieces?|each)\b"
    r"|/ ?(tubo|pipe|length|joint|un|und|unid|unidade?|ud|u|pc|pz|pza|ea|br|rl)\b"
)
_NOT_A_LENGTH = re.compile(r"/ ?(kg|t|ton\w*|lb|m2|m3|l|h|mm|cm|in|yd|yard|mi|mile)\b")
_QUANTITY = r"\b(qt(de?|y)?|quant\w*|cant(idad)?|metrado|metragem|extensao)\b(?!.*(/|por|per|min|pal|emb))"
_DISCOUNT = r"\b(descontos?|descuentos?|dto|dcto|discount|multiplier)\b"
#: As in "Preço SP/MG" and "ref. out/nov": a slash between two short names is no "per".
_PAIR = r"\b[a-z]{2,3}/[a-z]{2,3}\b"
#: Metres: pipe comes in straight lengths of up to 40 ft or 13.5 m, and in coils.
_LONGEST_BAR, _LONGEST_COIL, _COILS = 13.5, 1000, (18, 25, 50, 100, 150, 200)


class Basis(NamedTuple):
    """What a price buys: so many metres, or a piece of unstated length, or neither if that is not said."""

    metres: float | None = None
    is_piece: bool = False


def basis(text: str) -> Basis:
    name = _with_slashes(text)
    lengths = [found for found in _LENGTH.finditer(name) if number(found["count"] or "1") <= 1000]
    is_piece = bool(_PIECE.search(name))
    # In "price of a bar (m)" the unit says nothing.
    lengths = [found for found in lengths if found["per"] or found["count"] or not is_piece]
    if not lengths:
        return Basis(None, is_piece)
    best = min(lengths, key=lambda found: (not found["per"], not found["count"]))
    metres = next(value for names, value in _METRES.items() if re.fullmatch(names, best["unit"]))
    count = re.sub(r"^1[.,]000$", "1000", best["count"] or "1")
    return Basis(number(count) * metres or None, is_piece)


def _with_slashes(text: str) -> str:
    """In "c/ BDI" and "s/ IVA" a slash means with or without, not per."""
    name = re.sub(r"(?<![a-z$])[cs]/(?! ?m\b)", " ", plain(text).replace("_", " "))
    name = re.sub(r"\b(per|por)\b( an?\b| each\b| cada\b)? ?", "/", name)
    name = re.sub(r"\b([lm])\. ?([flm])\b\.?", r"\1\2", name)
    # US suppliers price a hundred feet, and write it as C.
    return re.sub(r"/ ?(c\.? ?(ft|lf)?|hundred (ft|feet))(?![a-z])", "/100 ft", name)


def choose_price(cells: Cells, headers: list[Header]) -> Header:
    def rank(header: Header) -> tuple[bool, ...]:
        is_total, per_length = "total" in header.parts, basis(header.text).metres is not None
        qualified = (
            bool(header.strange or _NOT_A_LENGTH.search(_with_slashes(header.text))) or "material" in header.parts
        )
        return (
            not cells.is_numeric(header),
            not header.is_own_name,
            is_total and not per_length,
            qualified,
            basis(header.text).metres not in (1.0, METRES_PER_FOOT),
            not per_length,
            "unit" not in header.parts,
        )

    best, *others = sorted(headers, key=rank)
    if _is_sum(cells, best, others):
        return best
    for other in filter(cells.is_numeric, others):
        if re.search(r"(?<![a-z])(m[23]|kg)", plain(other.text)):
            continue
        if rank(other) == rank(best):
            raise cells.layout.two_columns(fields.PRICE, best.column, other.column)
        if not rank(other)[2] and (rank(other)[3] or basis(other.text) == basis(best.text)):
            problem = tr("the prices are those of '{used}', and '{name}' was not used.")
            remedy = tr("If they add up, or the other is meant, give one column of prices.")
            cells.caution("unused column", problem.format(used=clipped(best.text), name=clipped(other.text)), remedy)
    return best


def _is_sum(cells: Cells, whole: Header, parts: list[Header]) -> bool:
    if len(parts) < 2:
        return False
    columns = (
        [value or 0.0 for value, _ in cells.numbers(one, fields.PRICE, "", quiet=True)] for one in (whole, *parts)
    )
    return all(abs(total - sum(row)) <= 0.01 * total for total, *row in zip(*columns))


def doubt_price(cells: Cells, price: Header, headers: list[Header]) -> None:
    """Cautions of what else in the list may change what its price means."""

    def others(pattern: str) -> list[Header]:
        named = (other for other in headers if other.column != price.column and re.search(pattern, plain(other.text)))
        return [other for other in named if any(re.search("[1-9]", text) for text in cells.texts(other))]

    is_only = sum(other.role is fields.PRICE for other in headers) == 1
    if price.is_own_name or not is_only:
        return
    remedy = tr("Say in the price's header what it buys, as in '(/m)' or '(6 m)'.")
    name, says_basis = _with_slashes(price.text), any(basis(price.text)) or "unit" in price.parts
    has_total = any("total" in other.parts for other in headers if other.column != price.column)
    if not says_basis and not has_total and (counts := others(_QUANTITY)):
        problem = tr("'{used}' was not divided by '{name}', though it may be the cost of that much pipe.")
        cells.caution("price basis", problem.format(used=clipped(price.text), name=clipped(counts[0].text)), remedy)
    if not says_basis and re.search(r"(?<!\bs)/ ?[a-z]", name) and not re.search(_PAIR, name):
        problem = tr("'{name}' was taken for the price of one {unit}.")
        unit = cells.units.label(Quantity.LENGTH)
        cells.caution("price basis", problem.format(name=clipped(price.text), unit=unit), remedy)
    for discount in others(_DISCOUNT):
        problem = tr("the prices are those of '{used}', and '{name}' was not used.")
        problem = problem.format(used=clipped(price.text), name=clipped(discount.text))
        cells.caution("unused column", problem, tr("Include each in the price, or remove it."))


def states_basis(remark: str) -> bool:
    """Whether a title, heading or footnote says what the prices buy."""
    return bool(re.search(r"\b(pre[cz]|pric|c[ou]st|valor).*/", _with_slashes(remark))) and any(basis(remark))


def unit_costs(
    cells: Cells, header: Header, sale: Header | None, length: Header | None, texts: list[str], remarks: list[str]
) -> list[float]:
    """`sale` is the column of units of sale and `length` that of a piece's length.

    For each row, `texts` has its description and `remarks` the title or footnote that says what its price buys.
    """
    _refuse_other_units(cells, header.text, 0)
    stated = basis(header.text)
    lengths, units, costs = _lengths(cells, length), cells.units, []
    for place, ((price, own_unit), sold) in enumerate(zip(cells.numbers(header, fields.PRICE, ""), cells.texts(sale))):
        if price is None:
            raise cells.fault(place, missing_value(fields.PRICE))
        if own_unit or not price:
            costs.append(price)
            continue
        in_title = basis(remarks[place])
        of_row = basis(f"/{sold}") if sold else Basis()
        if sold and not any(stated) and not any(of_row):
            raise cells.fault(place, _unknown_unit(cells, sold))
        said = stated if any(stated) else of_row if any(of_row) else in_title
        piece = lengths[place] or _piece_length(of_row) or _piece_length(basis(texts[place])) or _piece_length(in_title)
        if said.is_piece and not said.metres and (piece or 0) > _LONGEST_COIL:
            raise cells.fault(place, tr("no piece of pipe is so long. Name the unit of its length in the header."))
        metres = said.metres or _unsaid_length(
            cells, place, said.is_piece or ("total" in header.parts and bool(piece)), piece
        )
        if metres != units.metres_per_length:
            note = tr("the price of {length} m was converted to a price per {unit}.")
            cells.note(note.format(length=short(metres), unit=units.label(Quantity.LENGTH)), place)
        costs.append(converted(price, units.metres_per_length / metres))
    return costs


def _piece_length(found: Basis) -> float | None:
    return found.metres if found.metres and found.metres > 1 else None


def _unsaid_length(cells: Cells, place: int, is_piece: bool, piece: float | None) -> float:
    """The metres that a price buys, where neither its header nor its unit of sale gives them."""
    if is_piece and not piece:
        text = tr("its price is for a piece of unknown length. Add a column of lengths, or a header like '{example}'.")
        raise cells.fault(place, text.format(example=f"{column_name(fields.PRICE)} (6 m)"))
    if piece and not is_piece:
        remedy = tr("Say in the price's header what it buys, as in '(/m)' or '(6 m)'.")
        feet = piece / METRES_PER_FOOT
        if piece > _LONGEST_BAR and piece not in _COILS and round(feet, 6) not in (100, 300, 500):
            cells.caution("price basis", tr("the price was not divided by the length beside it."), remedy, place)
            return cells.units.metres_per_length
        cells.caution("price basis", tr("the price was taken to be for the length beside it."), remedy, place)
    return piece or cells.units.metres_per_length


def _lengths(cells: Cells, header: Header | None) -> list[float | None]:
    """In metres."""
    if header is None:
        return [None] * len(cells)
    if not cells.is_numeric(header):
        return [_piece_length(basis(text)) for text in cells.texts(header)]
    field = replace(fields.LENGTH, name=header.text, title=header.text)
    values = [value for value, _ in cells.numbers(header, field, header.unit)]
    return [value * cells.units.metres_per_length if value and value > 0 else None for value in values]


def _refuse_other_units(cells: Cells, header: str, place: int) -> None:
    name = _with_slashes(header)
    if is_scaled(_LENGTH.sub(lambda found: "/" if found["count"] else found[0], name)):
        problem = tr("'{unit}' scales the {field}. Write the values in full, and take it out.")
        raise cells.fault(place, problem.format(unit=clipped(header), field=column_name(fields.PRICE)))
    if other := _NOT_A_LENGTH.search(name):
        raise cells.fault(place, _unknown_unit(cells, other[0]))


def _unknown_unit(cells: Cells, unit: str) -> str:
    problem = tr("'{unit}' is not a known unit for {field}. Give it in {wanted}.")
    return problem.format(
        unit=clipped(unit), field=column_name(fields.PRICE), wanted=cells.units.label(Quantity.UNIT_COST)
    )
