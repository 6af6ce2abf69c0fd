"""A bar chart of motif counts, with each motif drawn beside its bar."""

import heapq
import math
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError, MachineError, install_hint
from dumato.files import StrPath, atomic_write
from dumato.patterns.pattern import Pattern

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg", "webp", "eps")
_MOST_ROWS = 21  # All the 5-motifs.
_LOG_SCALE_RATIO = 200  # Past this ratio the shortest bar of a linear scale is hardly visible.

# Inches.
_WIDTH, _ROW, _TOP, _BOTTOM = 9.0, 0.66, 0.85, 0.6
_DRAWING_LEFT, _BARS_LEFT, _DIGIT_WIDTH, _SHARE_WIDTH = 1.15, 1.95, 0.088, 1.0

_BAR_COLOR, _INK, _FAINT_INK, _GRID_COLOR = "#3b75af", "#222222", "#666666", "#e4e4e4"

_Points = NDArray[np.complex128]


def require_plotting(path: StrPath) -> None:
    """Raise now, before a long count, what `plot_motifs` would raise for this path."""
    if _format_of(path) not in _FORMATS:
        raise InputError(f"cannot plot to {path}: end its name with .{', .'.join(_FORMATS)}")
    if Path(path).is_dir() or not Path(path).parent.is_dir():
        raise InputError(f"cannot write {path}: name a file in a folder that exists")
    try:
        import matplotlib  # noqa: F401
    except ImportError:
        raise MachineError(f"plotting needs matplotlib; {install_hint('plot')}") from None


def plot_motifs(counts: Mapping[Pattern, int], path: StrPath, *, title: str | None = None) -> None:
    """Chart the most frequent motifs, in the format that the extension of `path` names."""
    require_plotting(path)
    figure = _chart(counts, title)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=_format_of(path), dpi=130)


def _format_of(path: StrPath) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def _share(count: int, total: int) -> str:
    if not count:
        return "0%"
    percent = 100 * count / total
    return f"{percent:.2f}%" if percent >= 0.01 else "<0.01%"


def _chart(counts: Mapping[Pattern, int], title: str | None) -> "Figure":
    from matplotlib.figure import Figure

    rows = heapq.nlargest(_MOST_ROWS, counts.items(), key=lambda row: row[1])
    total = sum(counts.values())
    rows_height = _ROW * max(len(rows), 1)
    height = _TOP + rows_height + _BOTTOM
    figure = Figure(figsize=(_WIDTH, height))

    def add_axes(left: float, bottom: float, wide: float, high: float) -> "Axes":
        return figure.add_axes((left / _WIDTH, bottom / height, wide / _WIDTH, high / height))

    def write(x: float, y: float, text: str, align: str, size: int = 10, ink: str = _INK) -> None:
        figure.text(
            x / _WIDTH, y / height, text, ha=align, va="center", size=size, c=ink, parse_math=False
        )

    summary = f"{total:,} subgraphs"
    if len(rows) < len(counts):
        present = sum(count > 0 for count in counts.values())
        summary += f" of {present:,} motifs; the {len(rows)} most frequent make up"
        summary += f" {_share(sum(count for _, count in rows), total)}"
    write(0.25, height - 0.3, title or "Motifs", "left", size=14)
    write(0.25, height - 0.6, summary, "left", ink=_FAINT_INK)

    for index, (motif, count) in enumerate(rows):
        middle = height - _TOP - (index + 0.5) * _ROW
        write(_DRAWING_LEFT - 0.08, middle, motif.name or "", "right")
        _draw_motif(add_axes(_DRAWING_LEFT, middle - _ROW / 2, _ROW, _ROW), motif)
        write(_WIDTH - _SHARE_WIDTH, middle, f"{count:,}", "right")
        write(_WIDTH - 0.25, middle, _share(count, total), "right", ink=_FAINT_INK)

    count_width = _DIGIT_WIDTH * len(f"{total:,}") + 0.2
    bars_width = max(_WIDTH - _BARS_LEFT - count_width - _SHARE_WIDTH, 1)
    _draw_bars(add_axes(_BARS_LEFT, _BOTTOM, bars_width, rows_height), [row[1] for row in rows])
    return figure


def _draw_bars(axes: "Axes", counts: list[int]) -> None:
    from matplotlib.ticker import MaxNLocator

    lengths = [float(count) for count in counts]  # NumPy has no integers past 64 bits.
    positive = [length for length in lengths if length] or [1.0]
    axes.barh(range(len(lengths)), lengths, height=0.5, color=_BAR_COLOR)
    if max(positive) > _LOG_SCALE_RATIO * min(positive):
        axes.set_xscale("log")
        axes.set_xlim(10.0 ** math.floor(math.log10(min(positive) / 2)), max(positive) * 1.2)
        axes.set_xlabel("count (log scale)", color=_FAINT_INK)
    else:
        axes.set_xlim(0, max(positive) * 1.02)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        axes.ticklabel_format(axis="x", useMathText=True)
        axes.set_xlabel("count", color=_FAINT_INK)
    axes.set_ylim(max(len(lengths), 1) - 0.5, -0.5)
    axes.set_yticks([])
    axes.minorticks_off()
    axes.tick_params(colors=_FAINT_INK, length=0)
    axes.grid(axis="x", color=_GRID_COLOR)
    axes.set_axisbelow(True)
    axes.spines[:].set_visible(False)


def _draw_motif(axes: "Axes", motif: Pattern) -> None:
    points = _layout(motif)
    for u, v in motif.edges:
        axes.plot(points[[u, v]].real, points[[u, v]].imag, color=_FAINT_INK, linewidth=1)
    axes.plot(points.real, points.imag, "o", color=_INK, markersize=4)
    axes.set(xlim=(-1.35, 1.35), ylim=(-1.35, 1.35))
    axes.set_axis_off()


def _layout(motif: Pattern) -> _Points:
    """Points in the square from -1-1j to 1+1j, at distances close to those along the edges."""
    size = motif.size
    circle: _Points = 1j * np.exp(2j * np.pi * np.arange(size) / size)
    if len(motif.edges) == math.comb(size, 2):
        return circle
    hops = np.full((size, size), float(size))
    np.fill_diagonal(hops, 0)
    for u, v in motif.edges:
        hops[u, v] = hops[v, u] = 1
    for via in range(size):
        hops = np.minimum(hops, hops[:, via, None] + hops[via])
    lengths = hops**0.7  # Bends paths, so that they fill a square and each vertex shows.
    weights = (1 - np.eye(size)) / np.maximum(lengths, 1) ** 2

    # Stress majorisation from several starts at once; the clearest result wins.
    random = np.random.default_rng(0)
    points = np.array([random.permutation(circle) for _ in range(24)])
    for _ in range(100):
        offsets = points[:, :, None] - points[:, None, :]
        wanted = points[:, None, :] + lengths * offsets / np.maximum(abs(offsets), 1e-9)
        points = (points + (weights * wanted).sum(axis=2) / weights.sum(axis=1)) / 2
    stress = (weights * (abs(offsets) - lengths) ** 2).sum(axis=(1, 2))
    flaws = [_flaws(motif, drawing) for drawing in points]
    return _upright(points[np.argmin(stress + flaws)])


def _flaws(motif: Pattern, points: _Points) -> float:
    """A penalty for edges that cross, and a heavy one for edges that graze another vertex."""
    # Each edge's view of all points, with the edge itself running from 0 to 1.
    views = {(u, v): (points - points[u]) / (points[v] - points[u]) for u, v in motif.edges}
    grazes = sum(
        np.count_nonzero((abs(view.imag) < 0.15) & (abs(view.real - 0.5) < 0.49))
        for view in views.values()
    )
    crossings = sum(
        all(views[a][list(b)].imag.prod() < -1e-6 for a, b in (pair, pair[::-1]))
        for pair in combinations(motif.edges, 2)
    )
    return float(2 * grazes + 0.2 * crossings)


def _upright(points: _Points) -> _Points:
    """Centre and scale a drawing, turned so that it best mirrors itself from left to right."""
    turns = np.exp(1j * np.radians(np.arange(360)))[:, None] * (points - points.mean())
    asymmetry = abs(turns[:, :, None] + turns.conj()[:, None, :]).min(axis=2).sum(axis=1)
    points = turns[np.argmin(asymmetry.round(3))]
    low, high = (complex(end(points.real), end(points.imag)) for end in (np.min, np.max))
    radius = max((high - low).real, (high - low).imag) / 2
    return np.asarray((points - (low + high) / 2) / radius)
