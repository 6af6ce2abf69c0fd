"""The order of the orbits: ORCA's up to five vertices, and then that of the motifs."""

import functools
from typing import NamedTuple

from dumato.patterns.dictionary import load_dictionary
from dumato.patterns.orbits.equations import EDGE, TOTAL, VERTEX
from dumato.patterns.orbits.rooted import Rooted, class_of
from dumato.patterns.pattern import Pattern

#: For each motif, the orbit of each vertex and of each edge, as ORCA numbers them (Hocevar and
#: Demsar, "A combinatorial approach to graphlet counting"). The vertices' are Przulj's.
_ORCA = {
    "0-1": ("0 0", ""),
    "0-1 0-2": ("2 1 1", "0 0"),
    "0-1 0-2 1-2": ("3 3 3", "1 1 1"),
    "0-1 0-2 1-3": ("5 5 4 4", "3 2 2"),
    "0-1 0-2 0-3": ("7 6 6 6", "4 4 4"),
    "0-1 0-2 1-3 2-3": ("8 8 8 8", "5 5 5 5"),
    "0-1 0-2 0-3 1-2": ("11 10 10 9", "8 8 6 7"),
    "0-1 0-2 0-3 1-2 1-3": ("13 13 12 12", "10 9 9 9 9"),
    "0-1 0-2 0-3 1-2 1-3 2-3": ("14 14 14 14", "11 11 11 11 11 11"),
    "0-1 0-2 1-3 2-4": ("17 16 16 15 15", "13 13 12 12"),
    "0-1 0-2 0-3 1-4": ("21 20 19 19 18", "16 15 15 14"),
    "0-1 0-2 0-3 0-4": ("23 22 22 22 22", "17 17 17 17"),
    "0-1 0-2 0-3 1-2 1-4": ("26 26 25 24 24", "20 19 18 19 18"),
    "0-1 0-2 0-3 1-2 3-4": ("30 29 29 28 27", "24 24 22 23 21"),
    "0-1 0-2 0-3 0-4 1-2": ("33 32 32 31 31", "27 27 25 25 26"),
    "0-1 0-2 1-3 2-4 3-4": ("34 34 34 34 34", "28 28 28 28 28"),
    "0-1 0-2 0-3 1-4 2-4": ("38 37 37 35 36", "31 31 29 30 30"),
    "0-1 0-2 0-3 0-4 1-2 1-3": ("42 41 40 40 39", "35 34 34 32 33 33"),
    "0-1 0-2 0-3 0-4 1-2 3-4": ("44 43 43 43 43", "37 37 37 37 36 36"),
    "0-1 0-2 0-3 1-2 1-3 2-4": ("48 48 47 46 45", "41 40 39 40 39 38"),
    "0-1 0-2 0-3 1-4 2-4 3-4": ("50 49 49 49 50", "42 42 42 42 42 42"),
    "0-1 0-2 0-3 1-2 1-4 3-4": ("53 53 52 51 51", "46 45 44 45 44 43"),
    "0-1 0-2 0-3 0-4 1-2 1-3 1-4": ("55 55 54 54 54", "48 47 47 47 47 47 47"),
    "0-1 0-2 0-3 0-4 1-2 1-3 2-3": ("58 57 57 57 56", "51 51 51 49 50 50 50"),
    "0-1 0-2 0-3 0-4 1-2 1-3 2-4": ("61 60 60 59 59", "55 55 53 53 54 52 52"),
    "0-1 0-2 0-3 1-2 1-3 2-4 3-4": ("64 64 63 63 62", "58 57 57 57 57 56 56"),
    "0-1 0-2 0-3 0-4 1-2 1-3 1-4 2-3": ("67 67 66 66 65", "62 61 61 59 61 61 59 60"),
    "0-1 0-2 0-3 0-4 1-2 1-3 2-4 3-4": ("69 68 68 68 68", "64 64 64 64 63 63 63 63"),
    "0-1 0-2 0-3 0-4 1-2 1-3 1-4 2-3 2-4": ("71 71 71 70 70", "66 66 65 65 66 65 65 65 65"),
    "0-1 0-2 0-3 0-4 1-2 1-3 1-4 2-3 2-4 3-4": ("72 72 72 72 72", "67 67 67 67 67 67 67 67 67 67"),
}


class Orbit(NamedTuple):
    motif: Pattern
    #: Its first vertex or edge in the motif.
    roots: tuple[int, ...]

    @property
    def graph(self) -> Rooted:
        return class_of(self.motif.size, self.motif.edges, self.roots)


def places_in(motif: Pattern, roots: int) -> list[tuple[int, ...]]:
    """All that may be rooted: its vertices, its edges, or nothing."""
    if roots == TOTAL:
        return [()]
    return [(v,) for v in range(motif.size)] if roots == VERTEX else list(motif.edges)


@functools.cache
def orbits_of(roots: int, k: int) -> tuple[Orbit, ...]:
    """Of all motifs of up to `k` vertices. With no roots, those are the motifs themselves."""
    if k < (3 if roots == EDGE else 2):
        return ()
    dictionary = load_dictionary(k)
    found: dict[int | Rooted, Orbit] = {}
    for motif in map(dictionary.motif, range(dictionary.count)):
        numbers = _ORCA.get(motif.edge_text) if roots != TOTAL else None
        for i, place in enumerate(places_in(motif, roots)):
            orbit = Orbit(motif, place)
            found.setdefault(int(numbers[roots - 1].split()[i]) if numbers else orbit.graph, orbit)
    order = sorted(found) if numbers else list(found)
    return (*orbits_of(roots, k - 1), *(found[key] for key in order))
