"""Redraw the numbered orbits of the manual: python tools/draw_orbits.py [FOLDER]"""

import argparse
import math
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from dumato.patterns.orbits.equations import EDGE, VERTEX
from dumato.patterns.orbits.numbering import Orbit, orbits_of, places_in
from dumato.patterns.sketch import _layout as layout

_COLOURS = ("#a6cee3", "#fdbf6f", "#b2df8a", "#fb9a99", "#cab2d6", "#eeee99")
_INCHES, _SPACING = 1.65, 2.5


def draw(roots: int, k: int, first: int, columns: int, path: Path) -> None:
    """The orbits from number `first` on. Each place in a motif bears its orbit's number."""
    orbits = orbits_of(roots, k)
    numbers = {orbit.graph: number for number, orbit in enumerate(orbits)}
    motifs = list(dict.fromkeys(orbit.motif for orbit in orbits[first:]))
    rows = math.ceil(len(motifs) / columns)
    figure = Figure(figsize=(_INCHES * columns, _INCHES * rows))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _SPACING * columns), ylim=(-_SPACING * rows, 0))
    axes.set_axis_off()
    for index, motif in enumerate(motifs):
        row, column = divmod(index, columns)
        points = layout(motif) + _SPACING * complex(column + 0.5, -row - 0.5)
        for edge in motif.edges:
            axes.plot(points[list(edge)].real, points[list(edge)].imag, ".-", color="#555555")
        taken: list[complex] = []
        for place in places_in(motif, roots):
            number = numbers[Orbit(motif, place).graph]
            start, end = points[place[0]], points[place[-1]]
            # Edges often cross in the middle.
            spots = [start + share * (end - start) for share in (0.5, 0.35, 0.65, 0.25, 0.75)]
            at = max(spots, key=lambda spot: min([0.4, *(abs(spot - other) for other in taken)]))
            taken.append(at)
            box = {"boxstyle": "circle,pad=0.18", "fc": _COLOURS[number % len(_COLOURS)], "lw": 0}
            axes.text(at.real, at.imag, f"{number:^3}", ha="center", va="center", size=8, bbox=box)
    figure.savefig(path, dpi=100)
    Image.open(path).convert("RGB").quantize(32).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[1] / "docs")
    folder = parser.parse_args().folder
    draw(VERTEX, 5, 0, 6, folder / "orbits.png")
    draw(EDGE, 5, 0, 6, folder / "orbits-of-edges.png")
    draw(VERTEX, 6, len(orbits_of(VERTEX, 5)), 10, folder / "orbits-of-six.png")


if __name__ == "__main__":
    main()
