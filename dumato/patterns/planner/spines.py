"""The search for good spines: a beam over matching orders, breaking symmetry as it goes.

Each vertex put on the spine is made the greatest (or least) of its orbit under the automorphisms
that fix those before it. Of the maps that differ by such an automorphism, exactly one passes.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from dumato.patterns.planner.costs import CostModel, Prefix
from dumato.patterns.planner.shape import Shape
from dumato.patterns.symmetry import members

#: Up to this size the estimate of what a prefix leaves to do tries every continuation.
_EXHAUSTIVE_SIZE = 6
#: A round on bitsets costs about this share of one on lists.
_LOCAL_WEIGHT = 0.3


class Spine(NamedTuple):
    vertices: tuple[int, ...]
    chosen: int
    #: With the constraints that break its symmetries; each of its maps stands for `symmetries`.
    shape: Shape
    symmetries: int
    prefix: Prefix
    #: A root that is adjacent to all others is made the least, to keep its local graph small.
    is_local: bool


class SpineSearch:
    """`tails`: whether a tail may be left off the spine. `tricks`: local graphs and far hops.
    `rooted`: maps are counted for each image of vertex 0, so it comes first and is not ordered."""

    def __init__(
        self, shape: Shape, model: CostModel, *, tails: bool, tricks: bool, rooted: bool = False
    ) -> None:
        self._shape, self._model, self._tails, self._tricks = shape, model, tails, tricks
        self._rooted = rooted
        self.symmetry = shape.symmetry()
        #: How many spines have been made.
        self.effort = 0
        self._outlooks: dict[int, float] = {}
        graph = model.graph
        walk = max(2.0, graph.biased_degrees[1])
        self._growth = (2 * walk, walk, max(1.0, graph.common_neighbors))

    def complete(self, width: int, to_beat: Callable[[], float]) -> Iterator[Spine]:
        """Spines that leave only a tail, shortest first, while any might cost under `to_beat`."""
        shape = self._shape
        beam = [Spine((), 0, shape, 1, Prefix(), False)]
        while beam:
            beam = [s for s in beam if s.prefix.cost_of_going_on < to_beat()]
            longer = [child for spine in beam for child in self._children(spine, width)]
            longer.sort(key=self._promise)
            beam = longer[:width]
            # A far hop may turn out to have no table, so one spine without must survive.
            if all(map(_has_far_hop, beam)):
                beam += [spine for spine in longer if not _has_far_hop(spine)][:1]
            for spine in beam:
                left = shape.everything ^ spine.chosen
                if not left or (self._tails and spine.shape.is_tail(left)):
                    yield spine

    def _promise(self, spine: Spine) -> float:
        rounds = spine.prefix.rounds
        weight = _LOCAL_WEIGHT if spine.is_local else 1.0
        return weight * (sum(rounds) + rounds[-1] * self._outlook(spine.chosen))

    def _next_vertices(self, chosen: int) -> list[int]:
        adjacent, left = self._shape.adjacent, self._shape.everything ^ chosen
        if not chosen:
            return members(left)
        near = sum(1 << v for v in members(left) if adjacent[v] & chosen)
        if not (self._tails and self._tricks):
            return members(near)
        apart = self._shape.apart
        far = [v for v in members(left ^ near) if adjacent[v] & near and not apart[v] & chosen]
        return members(near) + far

    def _children(self, spine: Spine, width: int) -> Iterator[Spine]:
        orbits = self.symmetry.orbits(spine.chosen)
        vertices = [v for v in self._next_vertices(spine.chosen) if not orbits[v] & (1 << v) - 1]
        if self._rooted and not spine.vertices:
            vertices, orbits = [0], (1,)
        if spine.vertices and len(vertices) > width:
            vertices.sort(key=lambda v: self._step(spine.chosen, v))
            connected = [v for v in vertices if self._shape.adjacent[v] & spine.chosen]
            vertices = list(dict.fromkeys(vertices[:width] + connected[:1]))
        for v in vertices:
            modes = [spine.is_local]
            if not spine.vertices and self._tricks and self._shape.size > 3:
                modes += [True] * self._shape.is_universal(v)
            for is_local in modes:
                yield self._extended(spine._replace(is_local=is_local), v, orbits[v])

    def _extended(self, spine: Spine, vertex: int, orbit: int) -> Spine:
        self.effort += 1
        # Around a root of any degree, the short lists are those of later neighbours.
        descending = not (spine.is_local or self._rooted)
        shape = spine.shape.ordered(vertex, orbit ^ 1 << vertex, descending=descending)
        return Spine(
            (*spine.vertices, vertex),
            spine.chosen | 1 << vertex,
            shape,
            spine.symmetries * orbit.bit_count(),
            self._model.extended(spine.prefix, shape.need(vertex, spine.vertices)),
            spine.is_local,
        )

    def loosened(self, spine: Spine, first: int) -> Spine:
        """The spine with no symmetry broken against its tail from position `first` on.

        It finds a match several times, but its tail's sets have no bounds, so they can come from
        a table or be shared with another pattern.
        """
        loose = Spine((), 0, self._shape, 1, Prefix(), False)
        for position, v in enumerate(spine.vertices):
            orbit = self.symmetry.orbits(loose.chosen)[v]
            is_kept = position < first or not orbit & ~spine.chosen
            loose = self._extended(loose, v, orbit if is_kept else 1 << v)
        return loose

    def _step(self, chosen: int, vertex: int) -> float:
        edges = (self._shape.adjacent[vertex] & chosen).bit_count()
        return self._growth[min(edges, 2)] * (1 + self._outlook(chosen | 1 << vertex))

    def _outlook(self, chosen: int) -> float:
        """A rough count of the rounds that are still to come for each round of a prefix."""
        if chosen not in self._outlooks:
            shape, left = self._shape, self._shape.everything ^ chosen
            if not left or (self._tails and shape.is_tail(left)):
                return self._outlooks.setdefault(chosen, 0.0)
            vertices = self._next_vertices(chosen)
            if shape.size > _EXHAUSTIVE_SIZE:

                def ties(v: int) -> tuple[bool, int, int]:
                    row = shape.adjacent[v]
                    return bool(row & left), (row & chosen).bit_count(), row.bit_count()

                vertices = [max(vertices, key=ties)]
            self._outlooks[chosen] = min([self._step(chosen, v) for v in vertices])
        return self._outlooks[chosen]


def _has_far_hop(spine: Spine) -> bool:
    return any(not need.adjacent for need in spine.prefix.needs[1:])
