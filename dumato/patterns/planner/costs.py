"""The cost model. Its unit is about one element scanned; its constants are fitted on a CPU."""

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


_VISIT, _BATCH, _TERM = 60, 150, 20
_BOUND, _LIST, _SCATTER, _LOOKUP = 30, 30, 3, 2


class Prefix(NamedTuple):
    """The estimates for the first loops of a spine."""

    needs: tuple[Need, ...] = ()
    #: How often the body of each loop runs.
    rounds: tuple[float, ...] = ()
    #: The edges at each position so far. A vertex reached by many edges is likely a hub.
    uses: tuple[int, ...] = ()
    #: The positions that each one is known to be greater than, and less than.
    over: tuple[int, ...] = ()
    under: tuple[int, ...] = ()


class CostModel:
    def __init__(self, statistics: Statistics) -> None:
        self.graph = statistics

    def degree(self, prefix: Prefix, position: int) -> float:
        graph, uses = self.graph, prefix.uses[position]
        degree = graph.biased_degrees[min(uses, len(graph.biased_degrees) - 1)]
        if prefix.under[position]:
            return min(degree, graph.lower_degree * (1 + uses) / 2)
        return max(degree, graph.higher_degree) if prefix.over[position] and uses else degree

    def share(self, prefix: Prefix, need: Need) -> float:
        """Of all vertices, those that pass the need's order constraints and label."""
        share = 1.0 if need.label == ANY_LABEL else self.graph.label_shares[need.label]
        for bounds, known in ((need.below, prefix.over), (need.above, prefix.under)):
            for position in members(bounds) if bounds else ():
                beaten = known[position].bit_count()
                share *= (beaten + 1) / (beaten + 2)
        return share

    def size(self, prefix: Prefix, need: Need) -> float:
        graph, edges = self.graph, need.adjacent.bit_count()
        if edges == 1:
            size = self.degree(prefix, need.adjacent.bit_length() - 1)
        elif edges:
            size = graph.common_neighbors * 0.9 ** (edges - 2)
        elif prefix.needs:
            size = 0.6 * min(graph.vertices, self.degree(prefix, 0) * graph.biased_degrees[1])
        else:
            size = graph.vertices
        return float(size * self.share(prefix, need) * 0.8 ** need.apart.bit_count())

    def extended(self, prefix: Prefix, need: Need) -> Prefix:
        bit, positions = 1 << len(prefix.needs), range(len(prefix.needs))
        return Prefix(
            (*prefix.needs, need),
            (*prefix.rounds, self.size(prefix, need) * (prefix.rounds[-1] if bit > 1 else 1)),
            (
                *[prefix.uses[i] + (need.adjacent >> i & 1) for i in positions],
                need.adjacent.bit_count() or int(bit > 1),
            ),
            (*[prefix.over[i] | bit * (need.below >> i & 1) for i in positions], need.above),
            (*[prefix.under[i] | bit * (need.above >> i & 1) for i in positions], need.below),
        )

    def _scan(self, prefix: Prefix, position: int, is_local: bool) -> float:
        """Combining the neighbours of a spine vertex with a cached set."""
        if is_local:
            return 4 + self.degree(prefix, 0) / 32
        return _LIST + min(self.degree(prefix, position), self.graph.scanned_degree)

    def loops(self, prefix: Prefix, loops: Loops, needs: Collection[Need], terms: int) -> float:
        """Of running the loops and summing `terms` products of the sizes of `needs`."""
        rounds, last = prefix.rounds, len(prefix.rounds) - 1
        cost = _VISIT * sum(rounds[:-1]) + (_BATCH + _TERM * terms) * (rounds[-2] if last else 1)
        cost += rounds[-1] * (1 + terms + len(needs))
        sets: set[tuple[int, int]] = set()
        looked_up = [need for need in needs if loops.looks_up(need)]
        cost += _LOOKUP * sum(rounds[need.level] for need in looked_up)
        for need in (*loops.spine, *(need for need in needs if need not in looked_up)):
            ties = need.adjacent | need.apart
            if need.above | need.below and not loops.is_local:
                cost += rounds[need.level] * _BOUND
            for position in members(ties & (ties - 1)):
                upto = (2 << position) - 1
                if need.adjacent & upto and (key := (ties & upto, need.apart & upto)) not in sets:
                    sets.add(key)
                    cost += rounds[position] * self._scan(prefix, position, loops.is_local)
        if loops.is_local:
            cost += self.graph.vertices * self.graph.biased_degrees[0] * self._local_row()
        if loops.table:
            cost += self._table(prefix, loops.table)
        return cost

    def _local_row(self) -> float:
        return _BOUND + _LIST + self.graph.lower_degree / 2 + 2 * self.graph.common_neighbors

    def _table(self, prefix: Prefix, table: Need) -> float:
        degree = self.graph.lower_degree if table.below else self.graph.biased_degrees[1]
        lists = prefix.rounds[table.level] * self.size(prefix, table)
        return lists * (_LIST + _SCATTER * degree)

    def cliques(self, k: int) -> float:
        """Of counting k-cliques by pivoting, which levels off as k grows."""
        edges = self.graph.vertices * self.graph.biased_degrees[0] / 2
        return edges * self._local_row() * min(k - 2, 4) / 2


#: Planning one motif and starting its passes; visiting one subgraph a vertex short of k.
_MOTIF_COST, _SUBGRAPH_COST = 2e7, 50


def oblivious_is_cheaper(graph: Statistics, k: int, motifs: int) -> bool:
    """Whether visiting the subgraphs of k - 1 vertices should beat a plan for each k-motif.

    Those subgraphs are mostly trees: stars on hubs, or paths. Most plans have a spine of k - 2
    vertices with one intersection, and the sparse motifs that dominate have a shorter one.
    """
    degrees = graph.biased_degrees

    def trees(size: int) -> float:
        stars = math.prod(degrees[min(j, len(degrees) - 1)] / (j + 1) for j in range(size - 1))
        walks = degrees[0] * degrees[1] ** (size - 2) / 2 if size > 1 else 1.0
        return float(graph.vertices * (stars + walks * 1.5 ** max(0, size - 3)))

    aware = motifs * (_MOTIF_COST * 2 ** (k - 6) + _LIST * trees(k - 2) * (k - 2) / 8)
    return bool(trees(k - 1) * (_SUBGRAPH_COST + graph.lower_degree) < aware)
