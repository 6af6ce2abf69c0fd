"""Plans, as plain data that a checkpoint can hold. Masks have a bit for each spine position."""

import operator
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

ANY_LABEL = -1


class Need(NamedTuple):
    """What a vertex must be, in relation to the spine."""

    adjacent: int
    apart: int  # Not adjacent.
    above: int  # Greater than these, in the graph's order.
    below: int
    label: int

    @property
    def level(self) -> int:
        """The last spine position that it depends on."""
        return (self.adjacent | self.apart | self.above | self.below).bit_length() - 1

    def without_edge_to(self, position: int) -> "Need":
        return self._replace(adjacent=self.adjacent & ~(1 << position))


class Loops(NamedTuple):
    """One loop for each spine vertex. The vertices are distinct."""

    spine: tuple[Need, ...]
    #: The root is adjacent to all others, so sets are bitsets over its neighbours.
    is_local: bool = False
    #: A set B for which a table holds |N(x) & B| for every x. A spine vertex that is adjacent to
    #: no earlier one runs over the table's entries.
    table: Need | None = None
    #: The spine positions that are looked up in the table.
    keyed: int = 0
    #: Each root has sums of its own.
    per_root: bool = False

    def looks_up(self, need: Need) -> bool:
        """Whether the table holds the size of this set."""
        level = need.level
        return bool(self.keyed >> level & 1) and need.without_edge_to(level) == self.table


#: A product of falling factorials: for each (need, k), the ways to pick k vertices in order from
#: those that meet the need and are not on the spine.
Term = tuple[tuple[Need, int], ...]


class Pass(NamedTuple):
    """One search, which sums each term over all rounds of the loops."""

    loops: Loops
    terms: tuple[Term, ...]
    #: Estimated, in units of about one element scanned.
    cost: float


class CliqueTail(NamedTuple):
    """One search, which counts the cliques among a tail's candidates in each round of a spine."""

    size: int
    #: The first is the tail's least vertex. A tie to it is one to the whole tail.
    needs: tuple[Need, ...]
    cost: float


class Formula(NamedTuple):
    """A pattern's count from the passes' sums and from clique counts."""

    sums: tuple[tuple[int, int, int], ...]  # (coefficient, pass, term)
    #: (coefficient, pass, term, pass, term), multiplied root by root.
    products: tuple[tuple[int, int, int, int, int], ...]
    cliques: tuple[tuple[int, int], ...]  # (coefficient, k)
    divisor: int
    tails: tuple[tuple[int, int], ...] = ()  # (coefficient, clique tail)

    def value(
        self,
        sums: Sequence[Sequence[Sequence[int]]],
        cliques: Mapping[int, int],
        tails: Sequence[int] = (),
    ) -> int:
        """`sums` has, by pass and term, the one sum or the sum of each root."""
        total = sum(coefficient * sum(sums[p][t]) for coefficient, p, t in self.sums)
        for coefficient, p, t, q, u in self.products:
            total += coefficient * sum(map(operator.mul, sums[p][t], sums[q][u]))
        total += sum(coefficient * cliques[k] for coefficient, k in self.cliques)
        total += sum(coefficient * tails[index] for coefficient, index in self.tails)
        count, remainder = divmod(total, self.divisor)
        if remainder or count < 0:
            raise ArithmeticError(f"{total} embeddings are not a multiple of {self.divisor}")
        return count


class CountingPlan(NamedTuple):
    """Patterns whose loops coincide share a pass."""

    passes: tuple[Pass, ...]
    formulas: tuple[Formula, ...]
    cost: float
    tails: tuple[CliqueTail, ...] = ()

    @property
    def clique_sizes(self) -> list[int]:
        return sorted({k for formula in self.formulas for _, k in formula.cliques})


class ListingPlan(NamedTuple):
    """Every vertex is on the spine, and each round of the loops is one match."""

    only_pass: Pass
    #: The spine position of each pattern vertex.
    positions: tuple[int, ...]


def _read_pass(data: Any) -> Pass:
    (spine, is_local, table, *rest), terms, cost = data
    loops = Loops(tuple(Need(*need) for need in spine), is_local, table and Need(*table), *rest)
    return Pass(loops, tuple(tuple((Need(*need), k) for need, k in term) for term in terms), cost)


def read_counting_plan(data: Any) -> CountingPlan:
    """The plan again, after JSON has turned its tuples into lists."""
    passes, formulas, cost, *newer = data
    tails = [
        (size, tuple(map(Need._make, needs)), own) for part in newer for size, needs, own in part
    ]
    return CountingPlan(
        tuple(map(_read_pass, passes)),
        tuple(Formula(*formula) for formula in formulas),
        cost,
        tuple(map(CliqueTail._make, tails)),
    )


def read_listing_plan(data: Any) -> ListingPlan:
    return ListingPlan(_read_pass(data[0]), tuple(data[1]))
