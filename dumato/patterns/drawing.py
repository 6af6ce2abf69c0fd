"""Bar charts of motifs' counts and significance, with each motif drawn beside its bar."""

import heapq
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from dumato.errors import InputError, MachineError, install_hint
from dumato.files import StrPath, atomic_write
from dumato.patterns.pattern import Pattern
from dumato.patterns.sketch import draw_motif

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
_RARE_COLOR = "#d9822b"


class _Compared(Protocol):
    @property
    def count(self) -> int: ...
    @property
    def mean(self) -> float: ...
    @property
    def sd(self) -> float: ...
    @property
    def z(self) -> float | None: ...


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
    _save(_chart(counts, title), path)


def plot_significance(
    results: Mapping[Pattern, _Compared], path: StrPath, *, title: str | None = None
) -> None:
    """Chart the significance profile of what `motif_significance` found, as `plot_motifs` does."""
    require_plotting(path)
    _save(_profile(results, title), path)


def _save(figure: "Figure", path: StrPath) -> None:
    with atomic_write(path) as stream:
        figure.savefig(stream, format=_format_of(path), dpi=130)


def _format_of(path: StrPath) -> str:
    return Path(path).suffix.lower().removeprefix(".")


def _share(count: int, total: int) -> str:
    if not count:
        return "0%"
    percent = 100 * count / total
    return f"{percent:.2f}%" if percent >= 0.01 else "<0.01%"


class _Sheet:
    """A figure with a heading, and a row for each motif that starts with its name and drawing."""

    def __init__(self, motifs: Sequence[Pattern], title: str, summary: str) -> None:
        from matplotlib.figure import Figure

        self._rows_height = _ROW * max(len(motifs), 1)
        self._height = _TOP + self._rows_height + _BOTTOM
        self.figure = Figure(figsize=(_WIDTH, self._height))
        self._write(0.25, self._height - 0.3, title, "left", _INK, size=14)
        self._write(0.25, self._height - 0.6, summary, "left", _FAINT_INK)
        self.column(_DRAWING_LEFT - 0.08, [motif.name or "" for motif in motifs])
        for row, motif in enumerate(motifs):
            axes = self._axes(_DRAWING_LEFT, self._middle(row) - _ROW / 2, _ROW, _ROW)
            draw_motif(axes, motif, _INK, _FAINT_INK)

    def column(self, right: float, cells: Sequence[str], ink: str = _INK) -> None:
        for row, cell in enumerate(cells):
            self._write(right, self._middle(row), cell, "right", ink)

    def bars(self, right: float, lengths: Sequence[float], colors: Sequence[str]) -> "Axes":
        axes = self._axes(_BARS_LEFT, _BOTTOM, max(right - _BARS_LEFT, 1), self._rows_height)
        axes.barh(range(len(lengths)), lengths, height=0.5, color=colors)
        axes.set_ylim(max(len(lengths), 1) - 0.5, -0.5)
        axes.set_yticks([])
        axes.tick_params(colors=_FAINT_INK, length=0)
        axes.grid(axis="x", color=_GRID_COLOR)
        axes.set_axisbelow(True)
        axes.spines[:].set_visible(False)
        return axes

    def _middle(self, row: int) -> float:
        return self._height - _TOP - (row + 0.5) * _ROW

    def _axes(self, left: float, bottom: float, wide: float, high: float) -> "Axes":
        height = self._height
        return self.figure.add_axes((left / _WIDTH, bottom / height, wide / _WIDTH, high / height))

    def _write(self, x: float, y: float, text: str, align: str, ink: str, size: int = 10) -> None:
        x, y = x / _WIDTH, y / self._height
        self.figure.text(x, y, text, ha=align, va="center", size=size, c=ink, parse_math=False)


def _chart(counts: Mapping[Pattern, int], title: str | None) -> "Figure":
    rows = dict(heapq.nlargest(_MOST_ROWS, counts.items(), key=lambda row: row[1]))
    total = sum(counts.values())
    summary = f"{total:,} subgraphs"
    if len(rows) < len(counts):
        present = sum(count > 0 for count in counts.values())
        summary += f" of {present:,} motifs; the {len(rows)} most frequent make up"
        summary += f" {_share(sum(rows.values()), total)}"
    sheet = _Sheet(list(rows), title or "Motifs", summary)
    sheet.column(_WIDTH - _SHARE_WIDTH, [f"{count:,}" for count in rows.values()])
    sheet.column(_WIDTH - 0.25, [_share(count, total) for count in rows.values()], _FAINT_INK)
    lengths = [float(count) for count in rows.values()]  # NumPy has no integers past 64 bits.
    right = _WIDTH - _SHARE_WIDTH - _DIGIT_WIDTH * len(f"{total:,}") - 0.2
    _scale_counts(sheet.bars(right, lengths, [_BAR_COLOR]), lengths)
    return sheet.figure


def _scale_counts(axes: "Axes", lengths: list[float]) -> None:
    from matplotlib.ticker import MaxNLocator

    positive = [length for length in lengths if length] or [1.0]
    if max(positive) > _LOG_SCALE_RATIO * min(positive):
        axes.set_xscale("log")
        axes.set_xlim(10.0 ** math.floor(math.log10(min(positive) / 2)), max(positive) * 1.2)
        axes.set_xlabel("count (log scale)", color=_FAINT_INK)
    else:
        axes.set_xlim(0, max(positive) * 1.02)
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
        axes.ticklabel_format(axis="x", useMathText=True)
        axes.set_xlabel("count", color=_FAINT_INK)
    axes.minorticks_off()


def _profile(results: Mapping[Pattern, _Compared], title: str | None) -> "Figure":
    def distance(motif: Pattern) -> float:
        found = results[motif]
        if found.z is None:  # It is in every random graph equally often.
            return math.inf if found.count != found.mean else 0
        return abs(found.z)

    furthest = set(heapq.nlargest(_MOST_ROWS, results, key=distance))
    rows = {motif: found for motif, found in results.items() if motif in furthest}
    summary = "count against the mean ± sd in random graphs with the same degrees"
    if len(rows) < len(results):
        summary += f"; the {len(rows)} furthest of {len(results):,} motifs"
    sheet = _Sheet(list(rows), title or "Significance profile", summary)
    counts = [f"{found.count:,} vs {found.mean:,.1f} ± {found.sd:,.1f}" for found in rows.values()]
    sheet.column(_WIDTH - _SHARE_WIDTH - 0.2, counts, _FAINT_INK)
    scores = [found.z for found in rows.values()]
    sheet.column(_WIDTH - 0.25, ["no z" if z is None else f"z {z:+,.1f}" for z in scores])
    norm = math.hypot(*(found.z or 0 for found in results.values())) or 1
    lengths = [(z or 0) / norm for z in scores]
    right = _WIDTH - _SHARE_WIDTH - _DIGIT_WIDTH * max(map(len, counts), default=0) - 0.3
    axes = sheet.bars(right, lengths, [_BAR_COLOR if x > 0 else _RARE_COLOR for x in lengths])
    reach = 1.05 * (max(map(abs, lengths), default=0) or 1)
    axes.set_xlim(-reach, reach)
    axes.axvline(0, color=_FAINT_INK, linewidth=0.8)
    axes.set_xlabel("z-score, normalised to length 1 over all motifs", color=_FAINT_INK)
    return sheet.figure
