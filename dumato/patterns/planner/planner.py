"""Choosing, for each pattern, the cheapest spine and the way to correct its tail."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from dumato.patterns.planner import tails
from dumato.patterns.planner.costs import CostModel, Statistics
from dumato.patterns.planner.lowering import fits
from dumato.patterns.planner.plan import CountingPlan, Formula, ListingPlan, Loops, Need, Pass, Term
from dumato.patterns.planner.shape import Shape
from dumato.patterns.planner.spines import Spine, SpineSearch
from dumato.patterns.symmetry import members

#: What starting a search costs, and what planning one more correction does.
_PASS_COST, _PLANNING_COST = 1e6, 4e6
#: Corrections that may get plans of their own for one pattern. It bounds the time to plan.
_MAX_CORRECTIONS = 12


class _Maps(NamedTuple):
    """A shape's number of maps: a sum over loops, or a clique count, and other shapes' maps."""

    cost: float
    loops: Loops | None = None
    terms: tuple[tuple[Term, int], ...] = ()
    clique: tuple[int, int] | None = None  # (coefficient, k)
    corrections: tuple[tuple[Shape, int], ...] = ()
    own_cost: float = 0.0


class _Option(NamedTuple):
    cost: float
    spine: Spine
    term: Term
    loops: Loops


def _beam_width(shape: Shape, is_correction: bool) -> int:
    width = 24 if shape.size <= 5 else 10 if shape.size <= 8 else 4
    return width // 2 if is_correction else width


class Planner:
    """`split_table`: the table cannot cover all vertices at once, so only one loop may use it.
    `plain`: nothing but loops over lists, for a backend that has no more."""

    def __init__(
        self, statistics: Statistics, *, split_table: bool = False, plain: bool = False
    ) -> None:
        self._model, self._split_table, self._plain = CostModel(statistics), split_table, plain
        self._known: dict[Shape, _Maps] = {}
        self._corrections_left = 0

    def listing(self, shape: Shape) -> ListingPlan:
        search = SpineSearch(shape, self._model, tails=False, tricks=not self._plain)
        spines = search.complete(_beam_width(shape, False))
        options = (option for spine in spines for option in self._options(spine, (), ()))
        cheapest_first = sorted(options, key=lambda option: option.cost)
        best = next(option for option in cheapest_first if fits(option.loops, [()]))
        positions = tuple(map(best.spine.vertices.index, range(shape.size)))
        return ListingPlan(Pass(best.loops, ((),), best.cost), positions)

    def counting(self, shapes: Sequence[Shape]) -> CountingPlan:
        passes: list[tuple[Loops, list[Term]]] = []
        costs: dict[int, float] = {}
        places: dict[Shape, int] = {}
        by_loops: dict[Loops, int] = {}

        def place(shape: Shape, maps: _Maps) -> int:
            """The pass that sums the shape's terms: the last with these loops, if it has room."""
            assert maps.loops is not None
            if shape not in places:
                own = [term for term, _ in maps.terms]
                index = by_loops.get(maps.loops)
                if index is None or not fits(maps.loops, passes[index][1] + own):
                    index = by_loops[maps.loops] = len(passes)
                    passes.append((maps.loops, []))
                passes[index][1].extend(term for term in own if term not in passes[index][1])
                costs[index] = max(costs.get(index, 0.0), maps.own_cost)
                places[shape] = index
            return places[shape]

        formulas = []
        for shape in shapes:
            self._corrections_left = _MAX_CORRECTIONS
            sums: Counter[tuple[int, int]] = Counter()
            cliques: Counter[int] = Counter()
            for part, times in self._expanded(shape).items():
                maps = self._known[part]
                if maps.clique:
                    cliques[maps.clique[1]] += times * maps.clique[0]
                for term, coefficient in maps.terms:
                    index = place(part, maps)
                    sums[index, passes[index][1].index(term)] += times * coefficient
            formulas.append(
                Formula(
                    tuple((times, *where) for where, times in sums.items() if times),
                    tuple((times, k) for k, times in cliques.items() if times),
                    shape.symmetry().group_order(),
                )
            )
        made = tuple(Pass(loops, tuple(terms), costs[i]) for i, (loops, terms) in enumerate(passes))
        plan = CountingPlan(made, tuple(formulas), sum(costs.values()))
        return plan._replace(cost=plan.cost + sum(map(self._model.cliques, plan.clique_sizes)))

    def _expanded(self, shape: Shape) -> Counter[Shape]:
        """The shape and all corrections beneath it, with their coefficients."""
        parts = Counter({shape: 1})
        for correction, coefficient in self._maps(shape, False).corrections:
            for part, times in self._expanded(correction).items():
                parts[part] += coefficient * times
        return parts

    def _maps(self, shape: Shape, is_correction: bool) -> _Maps:
        if shape not in self._known:
            if self._plain:
                loops, _, cost = self.listing(shape).only_pass
                terms = (((), shape.symmetry().group_order()),)
                self._known[shape] = _Maps(cost, loops, terms, own_cost=cost)
            elif shape.size > 2 and shape.is_plain_clique():
                clique = (shape.orderings(), shape.size)
                self._known[shape] = _Maps(self._model.cliques(shape.size), clique=clique)
            else:
                self._known[shape] = self._cheapest(shape, is_correction)
        return self._known[shape]

    def _cheapest(self, shape: Shape, is_correction: bool) -> _Maps:
        search = SpineSearch(shape, self._model, tails=True, tricks=True)
        uncorrected: list[_Option] = []
        for spine in search.complete(_beam_width(shape, is_correction)):
            tail = members(shape.everything ^ spine.chosen)
            needs = Counter(spine.shape.need(v, spine.vertices) for v in tail)
            if len(needs) <= tails.MAX_NEEDS:
                term = tuple(sorted(needs.items()))
                uncorrected += self._options(spine, term, needs)
                if len(needs) <= 1 and len(uncorrected) > _beam_width(shape, is_correction):
                    break
        # Correcting only adds to an option's cost, so the dearer ones need no look.
        uncorrected.sort(key=lambda option: option.cost)
        best = _Maps(math.inf)
        for correct in (self._corrected_in_place, self._corrected_apart):
            for option in uncorrected:
                if option.cost < best.cost:
                    best = correct(option, best.cost) or best
        if best.loops is None:
            loops, _, cost = self.listing(shape).only_pass
            return _Maps(cost, loops, (((), search.symmetry.group_order()),), own_cost=cost)
        return best

    def _options(self, spine: Spine, term: Term, needs: Collection[Need]) -> Iterator[_Option]:
        for loops in self._loops(spine, needs):
            yield _Option(self._model.loops(spine.prefix, loops, needs, 1), spine, term, loops)

    def _loops(self, spine: Spine, needs: Collection[Need]) -> Iterator[Loops]:
        """The spine's loops with no table, and with each table that could serve them."""
        own = spine.prefix.needs
        last = 1 << len(own) - 1
        far = sum(1 << position for position in range(1, len(own)) if not own[position].adjacent)
        if not far:
            yield Loops(own, spine.is_local and len(own) > 1)
        if spine.is_local or (self._split_table and far & (far - 1)):
            return
        tables: dict[Need, int] = {}
        for need in needs:
            table = need.without_edge_to(need.level)
            if table.adjacent and table.level < need.level:
                tables[table] = tables.get(table, 0) | 1 << need.level
        for table, keyed in tables.items():
            if keyed & far == far and keyed & (far | last):
                yield Loops(own, False, table, (far or last) if self._split_table else keyed)

    def _corrected_in_place(self, option: _Option, to_beat: float) -> _Maps | None:
        """Subtract the coincidences as more terms in the same loops."""
        exact = tails.exact_terms(option.term)
        if exact is None:
            return None
        needs = {need for term, _ in exact for need, _ in term}
        cost = self._model.loops(option.spine.prefix, option.loops, needs, len(exact))
        if cost >= to_beat or not fits(option.loops, [term for term, _ in exact]):
            return None
        terms = tuple((term, times * option.spine.symmetries) for term, times in exact)
        return _Maps(cost, option.loops, terms, own_cost=cost)

    def _corrected_apart(self, option: _Option, to_beat: float) -> _Maps | None:
        """Subtract the coincidences as smaller patterns, each with its own best loops."""
        spine, mergings = option.spine, tails.mergings(option.term)
        if not mergings or len(mergings) > self._corrections_left:
            return None
        if 1.3 * option.cost + _PLANNING_COST * len(mergings) >= to_beat:
            return None
        self._corrections_left -= len(mergings)
        corrections: Counter[Shape] = Counter()
        for merging, ways in mergings:
            if merged := _merged_shape(spine, option.term, merging):
                corrections[merged.canonical()] -= ways * spine.symmetries
        cost = option.cost
        for shape in corrections:
            cost += _PASS_COST + self._maps(shape, True).cost
            if cost >= to_beat:
                return None
        if not fits(option.loops, [option.term]):
            return None
        terms = ((option.term, spine.symmetries),)
        return _Maps(cost, option.loops, terms, None, tuple(corrections.items()), option.cost)


def _merged_shape(spine: Spine, term: Term, merging: tails.Merging) -> Shape | None:
    tail = members(spine.shape.everything ^ spine.chosen)
    unused = [[v for v in tail if spine.shape.need(v, spine.vertices) == need] for need, _ in term]
    blocks = [[unused[item].pop() for item in group] for group in merging]
    singles = [*spine.vertices, *(v for vertices in unused for v in vertices)]
    return spine.shape.quotient([[v] for v in singles] + blocks)
