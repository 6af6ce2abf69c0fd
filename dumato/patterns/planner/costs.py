"""The cost model. Its unit is about one element scanned; its constants were fitted on a CPU."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol

from dumato.patterns.planner.plan import ANY_LABEL, Loops, Need
from dumato.patterns.symmetry import members


class Statistics(Protocol):
    """What the model asks of a graph; see `dumato.graph.statistics`."""

    @property
    def vertices(self) -> int: ...
    @property
    def biased_degrees(self) -> Sequence[float]: ...
    @property
    def lower_degree(self) -> float: ...
    @property
    def higher_degree(self) -> float: ...
    @property
    def scanned_degree(self) -> float: ...
    @property
    def common_neighbors(self) -> float: ...
    @property
    def label_shares(self) -> Sequence[float]: ...


#: Starting a search.
PASS_COST = 1e6
# Entering a loop's body; a batch of the last loop; each of its sets and terms, and their entries.
_VISIT, _BATCH, _COLUMN, _ENTRY = 80, 120, 25, 2.5
# Cutting a list to its bounds; starting on a list; one count into a table, or one look at it.
_BOUND, _LIST, _SCATTER, _LOOKUP = 40, 30, 4, 2
#: Testing one vertex for a clique tail's spine, or one of its candidates.
_TAIL_ENTRY = 3
#: The share of an edge's lesser end's neighbours that are common, on the graphs that fitted that.
_USUAL_CLOSURE = 0.4
#: How much more than estimated each further vertex of a clique may cost the loops.
_RISK_A_VERTEX = 4
#: The host's work on one sum of one root.
_PER_ROOT = 200
#: Past this ratio of sizes, the kernel searches a list instead of scanning it.
_SEARCH_RATIO = 24
#: The share of a set that one more edge keeps, and one more anti-edge. The first is high because
#: the sets that matter lie in the dense core.
_KEPT_BY_EDGE, _KEPT_BY_ANTI_EDGE = 0.95, 0.8
#: How much larger than the mean an intersection is that has given a vertex before.
_REUSED_SIZE = 3
#: For so many common neighbours an edge, walks of two edges reach each end once more.
_SHARED_A_REPEAT = 12


class Prefix(NamedTuple):
    """The estimates for the first loops of a spine."""

    needs: tuple[Need, ...] = ()
    #: How often the body of each loop runs.
    rounds: tuple[float, ...] = ()
    #: The edges at each position so far. A vertex reached by many edges is likely a hub.
    uses: tuple[float, ...] = ()
    #: The positions that each one is known to be greater than, and less than.
    over: tuple[int, ...] = ()
    under: tuple[int, ...] = ()
    shorter: "Prefix | None" = None

    def up_to(self, level: int) -> "Prefix":
        prefix = self
        while prefix.shorter and len(prefix.needs) > level + 1:
            prefix = prefix.shorter
        return prefix

    @property
    def cost_of_going_on(self) -> float:
        """The least that any longer loops cost."""
        return (
            _VISIT * sum(self.rounds) + (_BATCH - _VISIT) * self.rounds[-1] if self.rounds else -1
        )


def _overlap_tests(need: Need, last: Need, spine: int) -> int:
    """How often each candidate of the last loop is tested to keep spine vertices out of a set."""
    if need.adjacent >> spine - 1:
        return (
            (1 << spine) - 1 & ~(need.adjacent | last.adjacent | need.above | need.below)
        ).bit_count()
    return int(need.adjacent & ~last.adjacent > 0)


class CostModel:
    def __init__(self, statistics: Statistics, table_windows: int = 1) -> None:
        self.graph, self._windows = statistics, table_windows

    def _degree(self, prefix: Prefix, position: int) -> float:
        graph, uses = self.graph, prefix.uses[position]
        whole = min(int(uses), len(graph.biased_degrees) - 2)
        part = min(uses - whole, 1)
        degree: float = graph.biased_degrees[whole] ** (1 - part)
        degree *= graph.biased_degrees[whole + 1] ** part
        if under := prefix.under[position]:
            # A bound says most about a degree when it is set by a neighbour.
            is_tight = under & prefix.needs[position].adjacent or under >> position
            lower = graph.lower_degree * uses
            return min(degree, lower if is_tight else math.sqrt(lower * degree))
        return max(degree, graph.higher_degree) if prefix.over[position] and uses else degree

    def _share(self, prefix: Prefix, need: Need) -> float:
        """Of all vertices, those that pass the need's order constraints and label."""
        share = 1.0 if need.label == ANY_LABEL else self.graph.label_shares[need.label]
        for bounds, known in ((need.below, prefix.over), (need.above, prefix.under)):
            for position in members(bounds) if bounds else ():
                beaten = known[position].bit_count()
                share *= (beaten + 1) / (beaten + 2)
        return share

    def _size(self, prefix: Prefix, need: Need) -> float:
        graph, edges = self.graph, need.adjacent.bit_count()
        if edges == 1:
            size = self._degree(prefix, need.adjacent.bit_length() - 1)
        elif edges:
            is_reused = any(other.adjacent == need.adjacent for other in prefix.needs)
            # A sample can miss a small dense part, so no intersection is taken to be empty.
            size = max(graph.common_neighbors, 2) * _KEPT_BY_EDGE ** (edges - 2)
            size *= _REUSED_SIZE if is_reused else 1
        elif prefix.needs:
            # Many walks of two edges end at the same vertex.
            second = graph.lower_degree * 2 if need.below else graph.biased_degrees[1]
            walks = self._degree(prefix, 0) * min(second, graph.biased_degrees[1])
            size = min(graph.vertices, walks / (1 + graph.common_neighbors / _SHARED_A_REPEAT))
        else:
            size = graph.vertices
        return float(
            size * self._share(prefix, need) * _KEPT_BY_ANTI_EDGE ** need.apart.bit_count()
        )

    def extended(self, prefix: Prefix, need: Need) -> Prefix:
        bit, positions = 1 << len(prefix.needs), range(len(prefix.needs))
        edges = need.adjacent.bit_count()
        # An edge that closes a cycle says less about a degree than one that leads on.
        weight = 1 if edges < 2 else 0.5
        return Prefix(
            (*prefix.needs, need),
            (*prefix.rounds, self._size(prefix, need) * (prefix.rounds[-1] if bit > 1 else 1)),
            (
                *[prefix.uses[i] + weight * (need.adjacent >> i & 1) for i in positions],
                (1 + edges) / 2 if bit > 1 else 0,
            ),
            (*[prefix.over[i] | bit * (need.below >> i & 1) for i in positions], need.above),
            (*[prefix.under[i] | bit * (need.above >> i & 1) for i in positions], need.below),
            prefix,
        )

    def _scan(self, prefix: Prefix, adjacent: int, is_local: bool) -> float:
        """Combining the neighbours of the prefix's last vertex with a cached set."""
        position = len(prefix.needs) - 1
        if is_local:
            return 2 + self._degree(prefix, 0) / 32
        if position == 1:
            return _LIST + min(self._degree(prefix, 1), self.graph.scanned_degree)
        cached = self._size(prefix, Need(adjacent & ~(1 << position) or 1, 0, 0, 0, ANY_LABEL))
        return _LIST + min(1.5 * self._degree(prefix, position), _SEARCH_RATIO * (1 + cached))

    def loops(self, prefix: Prefix, loops: Loops, needs: Collection[Need], terms: int) -> float:
        """Of running the loops and summing `terms` products of the sizes of `needs`."""
        rounds, last = prefix.rounds, loops.spine[-1]
        columns = (
            terms + len(needs) + sum(_overlap_tests(need, last, len(rounds)) for need in needs)
        )
        cost = _VISIT * sum(rounds[:-1]) + rounds[-1] * _ENTRY * (1 + columns)
        cost += (_BATCH + _COLUMN * columns) * (rounds[-2] if len(rounds) > 1 else 1)
        looked_up = [need for need in needs if loops.looks_up(need)]
        cost += _LOOKUP * sum(rounds[need.level] for need in looked_up)
        sets: set[tuple[int, int]] = set()
        for need in (*loops.spine, *(need for need in needs if need not in looked_up)):
            ties = need.adjacent | need.apart
            if need.above | need.below:
                cost += rounds[need.level] * (_BOUND / 4 if loops.is_local else _BOUND)
            for position in members(ties & (ties - 1)):
                upto = (2 << position) - 1
                if need.adjacent & upto and (key := (ties & upto, need.apart & upto)) not in sets:
                    sets.add(key)
                    scan = self._scan(prefix.up_to(position), need.adjacent & upto, loops.is_local)
                    cost += rounds[position] * scan
        if loops.is_local:
            cost += self.graph.vertices * self.graph.biased_degrees[0] * self._local_row()
        if loops.per_root:
            cost += _PER_ROOT * terms * self.graph.vertices
        if loops.table:
            cost += self._table(prefix.up_to(loops.table.level), loops.table)
            # Each window runs the loops around its keys again.
            outer = (loops.keyed & -loops.keyed).bit_length() - 1
            cost += (self._windows - 1) * (PASS_COST + (_VISIT + _BOUND) * sum(rounds[:outer]))
        return cost

    def _local_row(self) -> float:
        return 3 * _LIST + self.graph.lower_degree / 2 + 3 * self.graph.common_neighbors

    def _table(self, prefix: Prefix, table: Need) -> float:
        degree = self.graph.lower_degree if table.below else self.graph.biased_degrees[1]
        starts = _LIST + (self._windows - 1) * (_LIST + _BOUND)
        return prefix.rounds[-1] * self._size(prefix, table) * (starts + _SCATTER * degree)

    def cliques(self, k: int) -> float:
        """Of counting k-cliques by pivoting, which levels off as k grows."""
        edges = self.graph.vertices * self.graph.biased_degrees[0] / 2
        return edges * self._local_row() * min(k - 1, 5) / 3

    def clique_tail(self, size: int, needs: Sequence[Need]) -> float:
        """Of its local graphs, the lists of its spine, and a pivot tree for each round."""
        graph, degrees = self.graph, self.graph.biased_degrees
        common = max(graph.common_neighbors, 2)
        rounds = graph.vertices * self._share(Prefix(), needs[0])
        cost = 2 * self.cliques(min(size, 3))
        for position, need in enumerate(needs[1:], 1):
            listed = degrees[min(position - 1, 1)] / (1 + need.above.bit_count())
            cost += rounds * (_VISIT + _TAIL_ENTRY * listed)
            # A second neighbour of the tail must share candidates with the first.
            kept = min(listed, common) if position > 1 and need.adjacent & 1 else listed
            rounds *= kept * self._share(Prefix(), need._replace(above=0))
        cost += rounds * (_VISIT + _TAIL_ENTRY * common)
        # The means above miss large cliques, which are what makes loops slow and a tail worthwhile.
        # They are likely where edges close many triangles, and a risk for a long tail anywhere.
        openness = _USUAL_CLOSURE * max(graph.lower_degree, common) / common
        return float(cost * openness ** min(size - 3, 2) / _RISK_A_VERTEX ** max(size - 5, 0))
