"""The words of price lists, in English, Portuguese and Spanish."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

NUMBER = r"[0-9]{1,5}(?:[.,][0-9]{1,4})?"
#: An abbreviation means the first word that it begins.
_MEANINGS = {
    "filler": "the of for in em en do da del por per para a y x and pipe pipes tubo tubos tuberia tubulacao cat",
    "diameter": "diameter diameters diametro diametros d dm",
    "size": "size bitola calibre tamanho tamano medida",
    "inner": "internal interno interna interior inner inside bore hydraulic hidraulico util efetivo efectivo real luz "
    "calculo molhado",
    "outer": "external externo externa exterior outer outside",
    "nominal": "nominal commercial comercial trade",
    "wall": "wall thickness espessura espesor parede pared grosor thk wt",
    "price": "price prices preco precos precio precios cost costs custo custos costo coste valor importe pvp rate",
    "unit": "unit unitario unitaria unidade unidad un und unid ud um uom",
    "total": "total subtotal",
    "pressure": "pressure pressao presion",
    "rating": "rating rated timbraje pfa pma pms mop",
    "service": "service servico servicio working trabalho trabajo operating operacao operacion allowable admissivel "
    "admisible maximum maxima maximo",
    "usual": "mean average medio mediano median standard padrao estandar sale venda venta list lista",
    "least": "minimum minima minimo",
    "test": "test teste ensaio ensayo prueba burst ruptura rotura",
    "class": "class classe clase cl series serie schedule cedula",
    "sdr": "sdr dr rde rd",
    "length": "length comprimento longitud largo longo sold vendido embalagem packaging presentacion formato",
    "piece": "barra barras vara tira tramo rolo rollo bobina coil roll stick joint peca pieza piece",
    "material": "material materiais materiales matcat",
    "roughness": "roughness rugosidade rugosidad hazen williams hw chw",
    "coefficient": "coefficient coeficiente factor fator",
    "velocity": "velocity velocidade velocidad speed",
    "code": "code codigo sku reference referencia clave",
    "description": "description descricao descripcion discriminacao especificacao especificacion specification "
    "designacao designacion denominacion concepto",
    "product": "product produto producto item insumo article artigo articulo name nome nombre type tipo",
}
_MEANING_OF = {word: meaning for meaning, words in _MEANINGS.items() for word in words.split()}
_LETTERS = {"i": "inner", "e": "outer", "o": "outer", "n": "nominal"}
_FIRST_LETTERS = {"d": "diameter", "p": "pressure", "v": "velocity", "e": "wall"}
_FRACTION = re.compile("[¼-¾⅐-⅞]")


def plain(text: str) -> str:
    """Lower case without accents, with one sign for a diameter, one for inches and one for a fraction."""
    text = unicodedata.normalize("NFKD", _FRACTION.sub(r" \g<0>", text[:400])).casefold()
    text = "".join(char for char in text if not unicodedata.combining(char)).replace("⁄", "/").replace("×", "x")
    return " ".join(re.sub("′′|''|[“”]", '"', re.sub("[⌀∅φϕ]", "ø", text)).split())


def number(text: str) -> float:
    return float(text.replace(",", "."))


@lru_cache(maxsize=4096)
def meanings(word: str) -> tuple[str, ...]:
    """Of a word, of its beginning, or of two that are run together, as in "dint". Empty if it is unknown."""
    if whole := _meaning(word):
        return (whole,)
    for cut in range(len(word) - 1, 0, -1) if len(word) < 30 else ():
        first, second = _FIRST_LETTERS.get(word[:cut]) or _meaning(word[:cut]), _meaning(word[cut:])
        if first == "diameter" and cut > 1:
            second = second or _LETTERS.get(word[cut:], "")
        if first and second and "filler" not in (first, second):
            return first, second
    return ()


def _meaning(word: str) -> str:
    if word in _MEANING_OF or len(word) < 3:
        return _MEANING_OF.get(word, "")
    # These begin words of other meanings too.
    known = {"com": "", "pre": "", "med": "usual", "comp": "length", "val": "price"}
    return known.get(word, next((meaning for full, meaning in _MEANING_OF.items() if full.startswith(word)), ""))
