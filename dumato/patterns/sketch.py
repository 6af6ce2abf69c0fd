"""A small drawing of one motif."""

import math
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from dumato.patterns.pattern import Pattern

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Points = NDArray[np.complex128]

#: Its corners, for an arc that comes from the left to a vertex at 0.
_ARROWHEAD = np.array([-0.11, -0.47 + 0.13j, -0.47 - 0.13j])


def draw_motif(axes: "Axes", motif: Pattern, ink: str, faint_ink: str) -> None:
    points = _layout(motif)
    for u, v in motif.edges:
        axes.plot(points[[u, v]].real, points[[u, v]].imag, color=faint_ink, linewidth=1)
    for tail, head in motif.arcs:
        along = (points[head] - points[tail]) / abs(points[head] - points[tail])
        corners = points[head] + along * _ARROWHEAD
        axes.fill(corners.real, corners.imag, color=ink, linewidth=0, zorder=3)
    axes.plot(points.real, points.imag, "o", color=ink, markersize=4)
    axes.set(xlim=(-1.35, 1.35), ylim=(-1.35, 1.35))
    axes.set_axis_off()


def _layout(motif: Pattern) -> _Points:
    """Points in the square from -1-1j to 1+1j, at distances close to those along the edges."""
    size = motif.size
    circle: _Points = 1j * np.exp(2j * np.pi * np.arange(size) / size)
    if len(motif.edges) == math.comb(size, 2) or (size == 3 and motif.arcs):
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
