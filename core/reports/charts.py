"""Charts as SVG, drawn by matplotlib without pyplot, which is not safe outside the main thread."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..network.elements import Point
from ..network.units import Units
from ..packages import require
from ..pricelists.names import Product, product_names
from ..text import fixed, tr
from .page import Page

BLUE, ORANGE, GREEN, RED, GREY, BROWN = "#1769aa", "#e08214", "#2e7d4f", "#c62828", "#8795a1", "#a8875b"
_LOOK = {
    "svg.fonttype": "none",
    "svg.hashsalt": "waterwright",
    "font.size": 9,
    "font.family": "sans-serif",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e3e9ef",
    "legend.frameon": False,
}
_MOST_CLASSES = 20
#: Beyond this many pipes, a map is a picture and not a path for each.
_MOST_PATHS = 3000
#: Matplotlib's settings and fonts are shared by all threads.
_DRAWING = threading.Lock()


@contextmanager
def chart(
    page: Page, description: str, height: float = 3.2, rows: int = 1, columns: int = 1, **shared: Any
) -> Iterator[Any]:
    """Axes to draw on. The finished chart is added to the page."""
    with _DRAWING, require("matplotlib").rc_context(_LOOK):
        figure = require("matplotlib.figure").Figure((9.2, height), constrained_layout=True)
        yield figure.subplots(rows, columns, **shared)
        svg = io.BytesIO()
        with warnings.catch_warnings():
            # The browser draws the text, so glyphs that matplotlib's font lacks do no harm.
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently")
            figure.savefig(svg, format="svg", dpi=130, metadata={"Date": None, "Creator": None})
    page.chart(svg.getvalue(), description)


def plain(name: str) -> str:
    """Users' text, kept from being read as a formula."""
    return "".join(char if char.isprintable() else " " for char in name).replace("$", r"\$")


def legend(axes: Any) -> None:
    axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1))


def progress_chart(page: Page, history: Sequence[tuple[float, float]], seconds: float, quantity: str) -> None:
    """The best value against time. Early values far above the last are left off, so that the end shows."""
    times, values = np.array([*history, (max(seconds, history[-1][0]), history[-1][1])]).T
    near = values[values <= values[-1] + 0.3 * abs(values[-1])]
    with chart(page, tr("The search's progress"), 2.4) as axes:
        axes.step(times, values, where="post", color=BLUE)
        axes.plot(times[:-1], values[:-1], "o", color=BLUE, markersize=3)
        span = max(near[0] - near[-1], 0.01 * abs(values[-1]), 1e-9)
        axes.set(
            xlabel=tr("Seconds"),
            ylabel=quantity,
            xlim=(0, times[-1] or 1),
            ylim=(near[-1] - 0.15 * span, near[0] + 0.15 * span),
        )
        if values[-1] >= 1000:
            axes.yaxis.set_major_formatter(lambda value, _: fixed(value, 0))


def size_classes(products: Mapping[int, Product], units: Units) -> list[tuple[str, np.ndarray]]:
    """The classes of `network_map` for pipes by their indices. Of very many sizes, neighbours share a class."""
    names = product_names(products.values(), units)
    labels, rank = list(names.values()), {product: place for place, product in enumerate(names)}
    pipes, ranks = np.array(list(products)), np.array([rank[product] for product in products.values()])
    parts = np.array_split(np.arange(len(names)), min(len(names), _MOST_CLASSES)) if names else []
    return [
        (plain(" – ".join(dict.fromkeys([labels[part[0]], labels[part[-1]]]))), pipes[np.isin(ranks, part)])
        for part in parts
    ]


def network_map(
    page: Page,
    lines: Sequence[Sequence[Point]],
    classes: Sequence[tuple[str, np.ndarray]],
    marks: Sequence[tuple[str, str, str, Sequence[Point]]],
) -> None:
    """`classes` are (label, indices of lines), thinnest first. `marks` are (label, marker, colour, points)."""
    shades = require("matplotlib.cm").viridis(np.linspace(0.8, 0.0, max(len(classes), 2)))
    widths = np.linspace(0.8, 4.0, max(len(classes), 2))
    styled = [(*pair, shade, width) for pair, shade, width in zip(classes, shades, widths)]
    graded_map(page, tr("Map of the network"), lines, styled, [(*mark[:3], 8.0, mark[3]) for mark in marks])


def graded_map(
    page: Page,
    description: str,
    lines: Sequence[Sequence[Point]],
    classes: Sequence[tuple[str, np.ndarray, Any, float]],
    marks: Sequence[tuple[str, str, str, float, Sequence[Point]]],
) -> None:
    """`classes` are (label, indices of lines, colour, width), and `marks` (label, marker, colour, size, points)."""
    width, height = np.ptp([point for line in lines for point in (line[0], line[-1])], axis=0)
    fitting, as_picture = min(7.5 * height / (width or 1.0) + 0.4, 6.0), len(lines) > _MOST_PATHS
    with chart(page, description, max(fitting, 0.2 * (len(classes) + len(marks)) + 0.4)) as axes:
        for label, members, shade, thickness in classes:
            if len(members):
                x, y = np.array([point for index in members for point in (*lines[index], (np.nan, np.nan))]).T
                look = {"color": shade, "linewidth": thickness, "solid_capstyle": "round"}
                axes.plot(x, y, label=label, rasterized=as_picture, **look)
        for label, marker, colour, size, points in marks:
            if len(points):
                look = {"color": colour, "markersize": size, "markeredgecolor": "white", "markeredgewidth": size / 8}
                axes.plot(*np.array(points).T, marker, label=label, rasterized=as_picture, **look)
        axes.set_aspect("equal", "datalim")
        axes.set_axis_off()
        legend(axes)
