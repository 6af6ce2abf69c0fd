"""Automorphisms and canonical orders of small coloured structures.

A structure is a colour for each vertex and a square matrix of relations, which need not be
symmetric. The method is individualisation and refinement, as in nauty, with one shortcut that
suits patterns: *twins*, vertices that can be swapped while all others stay, are never told apart.
"""

from collections.abc import Iterable, Sequence

Relations = Sequence[Sequence[int]]
_Cells = list[int]  # An ordered partition of the vertices; each cell is a bitmask.
_Order = tuple[int, ...]


def members(mask: int) -> list[int]:
    """The vertices in a bitmask, ascending."""
    found = []
    while mask:
        lowest = mask & -mask
        found.append(lowest.bit_length() - 1)
        mask ^= lowest
    return found


def rows_of(size: int, pairs: Iterable[tuple[int, int]]) -> list[int]:
    """For each vertex, the bitmask of those that it is paired with."""
    rows = [0] * size
    for u, v in pairs:
        rows[u] |= 1 << v
        rows[v] |= 1 << u
    return rows


def reached(rows: Sequence[int], first: int) -> int:
    """The bitmask of the vertices that paths from `first` lead to."""
    seen = waiting = 1 << first
    while waiting:
        vertex = waiting.bit_length() - 1
        waiting = waiting ^ 1 << vertex | rows[vertex] & ~seen
        seen |= waiting
    return seen


def _cells_by_key(keys: Iterable[tuple[int, int]]) -> _Cells:
    """Group (vertex, key) pairs into cells, by ascending key."""
    cells: dict[int, int] = {}
    for vertex, key in keys:
        cells[key] = cells.get(key, 0) | 1 << vertex
    return [cells[key] for key in sorted(cells)]


class Symmetry:
    """The permutations of the vertices that keep all colours and relations.

    >>> path = Symmetry([0, 0, 0], [[0, 1, 0], [1, 0, 1], [0, 1, 0]])
    >>> path.group_order(), path.orbits(0), path.orbits(0b001)
    (2, (5, 2, 5), (1, 2, 4))
    """

    def __init__(self, colors: Sequence[int], relations: Relations) -> None:
        self._size = size = len(colors)
        # A link is the relation both ways, so one row says all about a vertex.
        pairs = [
            list(zip(row, column, strict=True))
            for row, column in zip(relations, zip(*relations, strict=True), strict=True)
        ]
        kinds = {pair: kind for kind, pair in enumerate(sorted(set().union(*pairs)))}
        self._links = [[kinds[pair] for pair in row] for row in pairs]

        # A tally packs one counter for each vertex and kind of link into a single integer.
        # Adding the tallies of a cell's members counts every vertex's links to that cell at once.
        counter_bits = size.bit_length()
        self._vertex_bits = vertex_bits = counter_bits * len(kinds)
        self._tallies = [
            sum(
                [1 << (other * vertex_bits + kind * counter_bits) for other, kind in enumerate(row)]
            )
            for row in self._links
        ]

        cells = _cells_by_key(enumerate(colors))
        self._root = self._refine(cells, cells[:])
        self._twins = self._find_twins()
        self._automorphisms: list[dict[int, int]] = []  # Each maps the vertices that it moves.
        self._orbits: dict[int, tuple[int, ...]] = {}

    def orbits(self, fixed: int) -> tuple[int, ...]:
        """Each vertex's orbit, as a bitmask, when the vertices in the bitmask `fixed` stay put."""
        if fixed not in self._orbits:
            cells = self._set_apart(self._root, [1 << vertex for vertex in members(fixed)])
            orbits = self._known_orbits(cells)
            # No orbit leaves its cell, so once each cell is one orbit there is nothing to find.
            if len(set(orbits)) > len(cells):
                self._search(cells, (), {})
                orbits = self._known_orbits(cells)
            self._orbits[fixed] = tuple(orbits)
        return self._orbits[fixed]

    def group_order(self) -> int:
        """The number of automorphisms."""
        order, fixed = 1, 0
        for vertex in range(self._size):
            images = self.orbits(fixed)[vertex].bit_count()
            if images > 1:
                order *= images
                fixed |= 1 << vertex
        return order

    def _canonical_order(self) -> _Order:
        leaves: dict[_Order, tuple[_Order, _Order]] = {}
        self._search(self._root, (), leaves)
        return leaves[max(leaves)][0]

    def _find_twins(self) -> list[int]:
        """For each vertex, the bitmask of its twins and itself."""
        twins = [0] * self._size
        for cell in self._root:
            while cell:
                first, *others = members(cell)
                group = 1 << first
                for other in others:
                    swapped = self._links[other][:]
                    swapped[first], swapped[other] = swapped[other], swapped[first]
                    if swapped == self._links[first]:
                        group |= 1 << other
                for vertex in members(group):
                    twins[vertex] = group
                cell ^= group
        return twins

    def _refine(self, cells: _Cells, splitters: _Cells) -> _Cells:
        """Split cells until the vertices of each have equally many links of a kind to any cell."""
        width = self._vertex_bits
        counters = (1 << width) - 1
        while splitters and len(cells) < self._size:
            tally = sum([self._tallies[vertex] for vertex in members(splitters.pop())])
            refined = []
            for cell in cells:
                if cell & (cell - 1):
                    parts = _cells_by_key(
                        [(v, tally >> v * width & counters) for v in members(cell)]
                    )
                    refined += parts
                    splitters += parts[1:]  # The first follows from the others and the whole.
                else:
                    refined.append(cell)
            cells = refined
        return cells

    def _set_apart(self, cells: _Cells, groups: _Cells) -> _Cells:
        """Make each group a cell, just ahead of the one that held it, and refine."""
        splitters = []
        for group in groups:
            if group not in cells:
                at = next(index for index, cell in enumerate(cells) if cell & group)
                cells = [*cells[:at], group, cells[at] ^ group, *cells[at + 1 :]]
                splitters.append(group)
        return self._refine(cells, splitters)

    def _known_orbits(self, cells: _Cells) -> list[int]:
        """The orbits under those twin swaps and automorphisms found so far that keep each cell."""
        cell_of = [0] * self._size
        for cell in cells:
            for vertex in members(cell):
                cell_of[vertex] = cell
        orbits = [cell & twins for cell, twins in zip(cell_of, self._twins, strict=True)]
        if orbits == cell_of:
            return orbits
        for moves in self._automorphisms:
            if all(cell_of[vertex] == cell_of[image] for vertex, image in moves.items()):
                for vertex, image in moves.items():
                    if orbits[vertex] != orbits[image]:
                        merged = orbits[vertex] | orbits[image]
                        for member in members(merged):
                            orbits[member] = merged
        return orbits

    def _search(
        self, cells: _Cells, path: _Order, leaves: dict[_Order, tuple[_Order, _Order]]
    ) -> int:
        """Visit the orders that refine `cells`, up to symmetry, and note the automorphisms met.

        `path` holds the choices that led here. `leaves` maps each renumbered matrix seen to its
        order and path. Returns the depth at which the search goes on.
        """
        target = next((cell for cell in cells if cell & ~self._twins[cell.bit_length() - 1]), 0)
        if target:
            tried = 0
            for vertex in members(target):
                if tried and self._known_orbits(cells)[vertex] & tried:
                    continue
                tried |= 1 << vertex
                child = self._set_apart(cells, [target & self._twins[vertex]])
                depth = self._search(child, (*path, vertex), leaves)
                if depth < len(path):
                    return depth
            return len(path)

        order = tuple([vertex for cell in cells for vertex in members(cell)])
        matrix = tuple([self._links[u][v] for u in order for v in order])
        earlier, earlier_path = leaves.setdefault(matrix, (order, path))
        if earlier_path == path:
            return len(path)
        self._automorphisms.append({u: v for u, v in zip(earlier, order, strict=True) if u != v})
        # From where the two paths part, this branch mirrors one that is already done.
        return next(depth for depth, vertex in enumerate(path) if vertex != earlier_path[depth])


def canonical_order(colors: Sequence[int], relations: Relations) -> tuple[int, ...]:
    """The vertices, by ascending colour, listed so that isomorphic structures become identical."""
    return Symmetry(colors, relations)._canonical_order()


def greatest_order(colors: Sequence[int], relations: Relations) -> tuple[int, ...]:
    """The order, by ascending colour, in which the upper triangle, read by rows, is greatest.
    Each relation must determine the one in the other direction.

    Unlike `canonical_order` this is defined without an algorithm, so it can be promised to users.
    It is for small structures: ties that are not symmetries can take factorial time.
    """
    symmetry = Symmetry(colors, relations)
    # Each candidate is an order so far, its bitmask, and the other vertices in the cells
    # that its rows put them in.
    best: list[tuple[_Order, int, _Cells]] = [((), 0, _cells_by_key(enumerate(colors)))]
    for _ in colors:
        by_row: dict[_Order, list[tuple[_Order, int, _Cells]]] = {}
        for order, placed, (first, *later) in best:
            for vertex in members(first):
                if first & (first - 1) and symmetry.orbits(placed)[vertex] >> vertex + 1:
                    continue
                row = relations[vertex]
                cells = [
                    part
                    for cell in (first ^ 1 << vertex, *later)
                    for part in _cells_by_key([(other, -row[other]) for other in members(cell)])
                ]
                sorted_row = tuple([row[other] for cell in cells for other in members(cell)])
                candidate = ((*order, vertex), placed | 1 << vertex, cells)
                by_row.setdefault(sorted_row, []).append(candidate)
        best = by_row[max(by_row)]
    return best[0][0]
