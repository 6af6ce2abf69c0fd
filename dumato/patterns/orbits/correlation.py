"""The graphlet correlation matrix, and its plot."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.errors import InputError
from dumato.files import StrPath, atomic_write
from dumato.patterns.drawing import require_plotting

_MOST_TICKS = 25


def orbit_correlations(counts: NDArray[Any]) -> NDArray[np.float64]:
    """Spearman's coefficient for each two columns of `count_orbits`; NaN for a constant column.

    >>> orbit_correlations(np.array([[1, 9], [2, 4], [7, 0]])).round(6).tolist()
    [[1.0, -1.0], [-1.0, 1.0]]
    """
    counts = np.asarray(counts)
    if counts.ndim != 2 or not counts.shape[1]:
        raise InputError("the counts must be an array with a column for each orbit")
    ranks = np.empty(counts.shape[::-1])
    for column, centred in zip(counts.T, ranks, strict=True):
        _, kinds, ties = np.unique(column, return_inverse=True, return_counts=True)
        centred[:] = (np.cumsum(ties) - (ties + len(column)) / 2)[kinds]
    products = ranks @ ranks.T
    lengths = np.sqrt(np.where(products.diagonal() > 0, products.diagonal(), np.nan))
    coefficients: NDArray[np.float64] = np.clip(products / np.outer(lengths, lengths), -1, 1)
    return coefficients


def plot_orbits(counts: NDArray[Any], path: StrPath, *, title: str | None = None) -> None:
    """Draw `orbit_correlations(counts)`, in the format that the extension of `path` names."""
    require_plotting(path)
    from matplotlib import colormaps
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    matrix = orbit_correlations(counts)
    figure = Figure(figsize=(8.4, 7.4), layout="constrained")
    axes = figure.add_subplot(ylabel="orbit")
    axes.set_title(title or "Graphlet correlation matrix", parse_math=False)
    has_gaps = bool(np.isnan(matrix).any())
    axes.set_xlabel("orbit" + has_gaps * " (grey: its count is the same everywhere)")
    colours = colormaps["RdBu_r"].with_extremes(bad="#999999")
    image = axes.imshow(matrix, cmap=colours, vmin=-1, vmax=1, interpolation="nearest")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(_MOST_TICKS, steps=[1, 5], integer=True, min_n_ticks=1))
    axes.tick_params(labelsize=8)
    figure.colorbar(image, label="Spearman's coefficient", shrink=0.8)
    with atomic_write(path) as stream:
        figure.savefig(stream, format=Path(path).suffix.lower()[1:], dpi=130)
