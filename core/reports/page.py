"""Builds one self-contained HTML page. Every piece of text is escaped here, and nowhere else."""

from __future__ import annotations

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from .. import VERSION
from ..hydraulics.library import load_library
from ..text import tr

_STYLE = """
body{font:15px/1.5 system-ui,"Segoe UI",sans-serif;color:#1d2733;background:#fff;
max-width:56rem;margin:2rem auto;padding:0 1rem}
h1{font-size:1.7rem;margin:0}h2{font-size:1.15rem;margin:2rem 0 .5rem;border-bottom:1px solid #d5dde5}
.sub,footer,.remark{color:#566473}footer{margin-top:2rem;font-size:.85rem}.remark{font-size:.9rem}
.cards{display:flex;flex-wrap:wrap;gap:.6rem;margin:1rem 0}
.cards div{flex:1 1 9rem;background:#eef4f9;border-radius:6px;padding:.6rem .8rem}
.cards b{display:block;font-size:1.3rem}
.good,.warning,.verdict{border-left:4px solid;padding:.4rem .8rem;margin:.5rem 0}
.good{border-color:#2e7d4f;background:#eaf6ee}.warning{border-color:#c77700;background:#fff5e3}
.verdict{border-color:#c77700;background:#ffe2b0;font-weight:600}
table{border-collapse:collapse;margin:.5rem 0;width:100%}
th,td{padding:.25rem .6rem;border-bottom:1px solid #e3e9ef;text-align:right;font-variant-numeric:tabular-nums}
th{background:#f4f7fa;font-weight:600}.text{min-width:3.5em;text-align:left;overflow-wrap:anywhere}
th.text{overflow-wrap:normal}tfoot td{font-weight:600}
img{max-width:100%}pre{white-space:pre-wrap;overflow-wrap:anywhere;background:#f4f7fa;padding:.6rem}
summary{cursor:pointer}@media print{img,tr{break-inside:avoid}h2{break-after:avoid}}
"""
_MOST_ROWS = 3000


class Page:
    def __init__(self, title: str, subtitle: str) -> None:
        self._title = title
        self._parts = [f"<h1>{escape(title)}</h1>"]
        self.paragraph(subtitle, "sub")

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str, kind: str = "") -> None:
        """`kind` is "good", "verdict", "warning", "remark", or empty for plain text."""
        self._parts.append(f'<p class="{kind}">{escape(text)}</p>')

    def warnings(self, texts: Iterable[str]) -> None:
        for text in texts:
            self.paragraph(text, "warning")

    def cards(self, figures: Mapping[str, str]) -> None:
        cells = "".join(f"<div>{escape(name)}<b>{escape(value)}</b></div>" for name, value in figures.items())
        self._parts.append(f'<div class="cards">{cells}</div>')

    def table(
        self,
        headers: Sequence[str],
        rows: Iterable[Sequence[str]],
        text_columns: Sequence[int] = (0,),
        total: Sequence[str] = (),
        folded: str = "",
    ) -> None:
        """Columns are numbers unless they are in `text_columns`. `folded` is a caption that opens the table."""

        def line(tag: str, cells: Sequence[str]) -> str:
            opening = (f'<{tag} class="text">' if place in text_columns else f"<{tag}>" for place in range(len(cells)))
            return "<tr>" + "".join(f"{start}{escape(cell)}</{tag}>" for start, cell in zip(opening, cells)) + "</tr>"

        every = list(rows)
        body = "\n".join(line("td", row) for row in every[:_MOST_ROWS])
        foot = f"<tfoot>{line('td', total)}</tfoot>" if total else ""
        table = f"<table><thead>{line('th', headers)}</thead><tbody>{body}</tbody>{foot}</table>"
        if len(every) > _MOST_ROWS:
            rest = tr("{count} more rows are in the output layers.", count=len(every) - _MOST_ROWS)
            table += f'<p class="remark">{escape(rest)}</p>'
        self._parts.append(f"<details><summary>{escape(folded)}</summary>{table}</details>" if folded else table)

    def chart(self, svg: bytes, description: str) -> None:
        data = base64.b64encode(svg).decode("ascii")
        self._parts.append(f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">')

    def settings(self, settings: Mapping[str, str]) -> None:
        if settings:
            self.heading(tr("Settings to repeat this run"))
            self.table([tr("Parameter"), tr("Value")], settings.items(), (0, 1))

    def html(self) -> str:
        made = tr("Made by Waterwright {version} with EPANET {epanet}.", version=VERSION, epanet=load_library().version)
        return (
            '<!DOCTYPE html>\n<html><head><meta charset="utf-8">'
            '<meta name="viewport" content="width=device-width,initial-scale=1">'
            f"<title>{escape(self._title)}</title><style>{_STYLE}</style></head><body>\n"
            + "\n".join(self._parts)
            + f"\n<footer>{escape(made)}</footer></body></html>\n"
        )
