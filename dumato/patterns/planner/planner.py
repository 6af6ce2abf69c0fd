"""Choosing, for each pattern, the cheapest spine and the way to correct its tail."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from dumato.patterns.planner import clique_tails, cuts, tails
from dumato.patterns.planner.costs import PASS_COST, CostModel, Prefix, Statistics
from dumato.patterns.planner.lowering import fits
from dumato.patterns.planner.plan import (
    CliqueTail,
    CountingPlan,
    Formula,
    ListingPlan,
    Loops,
    Need,
    Pass,
    Term,
)
from dumato.patterns.planner.shape import Shape
from dumato.patterns.planner.spines import Spine, SpineSearch
from dumato.patterns.symmetry import members

#: What planning one more correction costs, in the model's units.
_PLANNING_COST = 4e6
#: Spines that one pattern's search may look at before no more corrections get plans of their own.
_EFFORT = 250
#: It may look at one more for so much cost of the plan to beat, which is about 20 times its time.
_COST_A_SPINE, _MOST_EFFORT = 2e6, 5000
#: Planning is not free and estimates are rough, so corrections are looked into only if the rest of
#: the plan is cheaper by this factor.
_LEAST_GAIN = 1.3
#: Past these, planning the shapes to subtract takes longer than a user would wait.
_MAX_CORRECTIONS, _MAX_OVERLAPS, _MAX_PLAIN_PARTS = 12, 40, 200

_Terms = tuple[tuple[Term, int], ...]


class _Maps(NamedTuple):
    """A shape's number of maps: a sum over loops, a clique count, a clique tail, or a product of
    two sides' sums for each root; and other shapes' maps."""

    cost: float
    loops: Loops | None = None
    terms: _Terms = ()
    clique: tuple[int, int] | None = None  # (coefficient, k)
    corrections: tuple[tuple[Shape, int], ...] = ()
    own_cost: float = 0.0
    sides: tuple["_Maps", ...] = ()
    tail: tuple[int, CliqueTail] | None = None  # With its coefficient.


class _Option(NamedTuple):
    cost: float
    spine: Spine
    term: Term
    loops: Loops


def _needs_of(terms: _Terms) -> set[Need]:
    return {need for term, _ in terms for need, _ in term}


def _beam_width(shape: Shape, is_correction: bool) -> int:
    """Narrower as spines get longer, so that planning stays within about a tenth of a second."""
    width = 24 if shape.size <= 5 else 8 if shape.size <= 8 else 4
    return width // 2 if is_correction else width


class Planner:
    """`table_windows`: the passes that a table needs to cover all vertices. With more than one,
    only one loop may use it.
    `plain`: nothing but loops over lists, for a backend that has no more."""

    def __init__(
        self, statistics: Statistics, *, table_windows: int = 1, plain: bool = False
    ) -> None:
        self._model, self._plain = CostModel(statistics, table_windows), plain
        self._split_table = table_windows > 1
        self._known: dict[Shape, _Maps] = {}
        self._in_use: dict[Loops, set[Need]] = {}
        self._effort = 0

    def listing(self, shape: Shape) -> ListingPlan:
        search = SpineSearch(shape, self._model, tails=False, tricks=not self._plain)
        spines = search.complete(_beam_width(shape, False), lambda: math.inf)
        options = (option for spine in spines for option in self._options(spine))
        cheapest_first = sorted(options, key=lambda option: option.cost)
        best = next(option for option in cheapest_first if fits(option.loops, [()]))
        positions = tuple(map(best.spine.vertices.index, range(shape.size)))
        return ListingPlan(Pass(best.loops, ((),), best.cost), positions)

    def counting(self, shapes: Sequence[Shape]) -> CountingPlan:
        passes: list[tuple[Loops, list[Term]]] = []
        costs: dict[int, float] = {}
        places: dict[_Maps, int] = {}
        by_loops: dict[Loops, int] = {}
        tail_places: dict[CliqueTail, int] = {}

        def place(maps: _Maps) -> list[tuple[int, int, int]]:
            """(coefficient, pass, term): in the last pass with these loops, if it has room."""
            if maps.loops is None:
                return []
            if maps not in places:
                own = [term for term, _ in maps.terms]
                index = by_loops.get(maps.loops)
                if index is None or not fits(maps.loops, passes[index][1] + own):
                    index = by_loops[maps.loops] = len(passes)
                    passes.append((maps.loops, []))
                passes[index][1].extend(term for term in own if term not in passes[index][1])
                costs[index] = max(costs.get(index, 0.0), maps.own_cost)
                places[maps] = index
            summed = passes[places[maps]][1]
            return [(times, places[maps], summed.index(term)) for term, times in maps.terms]

        # Dense patterns have the least choice, and sparse ones can ride on their loops.
        for shape in sorted(shapes, key=lambda shape: -sum(map(int.bit_count, shape.adjacent))):
            self._effort = 0
            self._maps(shape, False)
        formulas = []
        for shape in shapes:
            sums: Counter[tuple[int, int]] = Counter()
            products: Counter[tuple[int, int, int, int]] = Counter()
            cliques: Counter[int] = Counter()
            own_tails: Counter[int] = Counter()
            for part, times in self._expanded(shape).items():
                maps = self._known[part]
                if maps.clique:
                    cliques[maps.clique[1]] += times * maps.clique[0]
                if maps.tail:
                    index = tail_places.setdefault(maps.tail[1], len(tail_places))
                    own_tails[index] += times * maps.tail[0]
                for coefficient, index, term in place(maps):
                    sums[index, term] += times * coefficient
                for left, right in itertools.product(*map(place, maps.sides)) if maps.sides else ():
                    products[(*left[1:], *right[1:])] += times * left[0] * right[0]
            formulas.append(
                Formula(
                    tuple((times, *where) for where, times in sums.items() if times),
                    tuple((times, *where) for where, times in products.items() if times),
                    tuple((times, k) for k, times in cliques.items() if times),
                    shape.symmetry().group_order(),
                    tuple((times, index) for index, times in own_tails.items() if times),
                )
            )
        made = tuple(Pass(loops, tuple(terms), costs[i]) for i, (loops, terms) in enumerate(passes))
        cost = sum(costs.values()) + sum(tail.cost for tail in tail_places)
        plan = CountingPlan(made, tuple(formulas), cost, tuple(tail_places))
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
                self._known[shape] = self._one_by_one(shape)
            elif shape.size > 2 and shape.is_plain_clique():
                clique = (shape.orderings(), shape.size)
                self._known[shape] = _Maps(self._model.cliques(shape.size), clique=clique)
            else:
                self._known[shape] = self._cheapest(shape, is_correction)
        return self._known[shape]

    def _cheapest(self, shape: Shape, is_correction: bool) -> _Maps:
        search = SpineSearch(shape, self._model, tails=True, tricks=True)
        best, options = self._by_clique_tail(shape), []

        def to_beat() -> float:
            return best.cost

        for spine in search.complete(_beam_width(shape, is_correction), to_beat):
            variants = [spine]
            if not spine.is_local:
                loose = search.loosened(spine, 1 if len(spine.vertices) > 2 else 0)
                variants += [loose] * (loose.symmetries < spine.symmetries)
            for option in (option for variant in variants for option in self._options(variant)):
                options.append(option)
                if option.cost < best.cost or option.loops in self._in_use:
                    best = self._corrected_in_place(option, best.cost) or best
                best = self._folded(option, best.cost) or best
        self._effort += search.effort
        for option in sorted(options, key=lambda option: option.cost):
            if option.cost < best.cost:
                best = self._corrected_apart(option, best.cost) or best
        best = self._split(shape, best.cost) or best
        best = self._through_plain(shape, best.cost) or best
        if best.cost == math.inf:
            return self._one_by_one(shape)
        for maps in (best, *best.sides):
            if maps.loops:
                self._in_use.setdefault(maps.loops, set()).update(_needs_of(maps.terms))
        return best

    def _by_clique_tail(self, shape: Shape) -> _Maps:
        """With one edge missing, the maps that have it are cliques, and only the others are few."""
        tail = clique_tails.largest_tail(shape)
        if not tail:
            return _Maps(math.inf)
        free = shape.free_pairs()
        if len(free) == 1 and (closed := shape.with_edge(*free[0])).is_plain_clique():
            rest = self._by_clique_tail(shape.with_anti_edge(*free[0]))
            cost = rest.cost + PASS_COST + self._maps(closed, True).cost
            return rest._replace(cost=cost, corrections=((closed, 1),))
        needs, maps = clique_tails.spine_around(shape, tail)
        cost = self._model.clique_tail(tail.bit_count(), needs)
        return _Maps(cost, tail=(maps, CliqueTail(tail.bit_count(), needs, cost)))

    def _through_plain(self, shape: Shape, to_beat: float) -> _Maps | None:
        """An anti-edge leaves the maps that are free of it, less those that have the edge."""
        if not any(shape.apart) or any(shape.above):
            return None
        parts, plain = (
            Counter({shape._replace(written_apart=(0,) * shape.size): 1}),
            Counter[Shape](),
        )
        while parts:
            if _PLANNING_COST * (len(parts) + len(plain)) * _LEAST_GAIN >= to_beat:
                return None
            if len(parts) + len(plain) > _MAX_PLAIN_PARTS:
                return None
            fewer: Counter[Shape] = Counter()
            for part, times in parts.items():
                if not any(part.apart):
                    plain[part] -= times
                    continue
                u = max(range(part.size), key=lambda v: part.apart[v].bit_count() or -1)
                pair = (u, members(part.apart[u])[0])
                fewer[part.with_free_pair(*pair).canonical()] += times
                fewer[part.with_edge(*pair).canonical()] -= times
            parts = Counter({part: times for part, times in fewer.items() if times})
        return self._less(_Maps(0.0), plain, to_beat / _LEAST_GAIN)

    def _split(self, shape: Shape, to_beat: float) -> _Maps | None:
        """Count the two sides of a cut vertex around each root, and subtract their overlaps."""
        cut = cuts.evenest_cut(shape)
        if cut is None or cut.overlap_count > _MAX_OVERLAPS:
            return None
        if _PLANNING_COST * cut.overlap_count >= to_beat:
            return None
        sides = {side: self._around_roots(side, to_beat) for side in dict.fromkeys(cut.sides())}
        cost = sum(PASS_COST + side.cost for side in sides.values())
        if _LEAST_GAIN * cost >= to_beat:
            return None
        product = _Maps(cost, sides=tuple(sides[side] for side in cut.sides()))
        return self._less(product, cut.overlaps(), to_beat)

    def _around_roots(self, side: Shape, to_beat: float) -> _Maps:
        search = SpineSearch(side, self._model, tails=True, tricks=True, rooted=True)
        best = _Maps(math.inf)

        def limit() -> float:
            return min(best.cost, to_beat)

        for spine in search.complete(_beam_width(side, True), limit):
            for option in self._options(spine):
                loops = option.loops._replace(per_root=True)
                best = self._corrected_in_place(option._replace(loops=loops), limit()) or best
        self._effort += search.effort
        return best

    def _one_by_one(self, shape: Shape) -> _Maps:
        loops, _, cost = self.listing(shape).only_pass
        return _Maps(cost, loops, (((), shape.symmetry().group_order()),), own_cost=cost)

    def _options(self, spine: Spine) -> Iterator[_Option]:
        tail = members(spine.shape.everything ^ spine.chosen)
        needs = Counter(spine.shape.need(v, spine.vertices) for v in tail)
        term = tuple(sorted(needs.items()))
        for loops in self._loops(spine, needs) if tails.is_manageable(needs) else ():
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

    def _priced(self, prefix: Prefix, loops: Loops, terms: _Terms, to_beat: float) -> _Maps | None:
        """Loops that another pattern runs anyway cost only what these terms add."""
        needs = _needs_of(terms)
        cost = own_cost = self._model.loops(prefix, loops, needs, len(terms))
        if (shared := self._in_use.get(loops)) is not None:
            cost = self._model.loops(prefix, loops, needs | shared, len(terms))
            cost -= self._model.loops(prefix, loops, shared, 0)
        if cost >= to_beat or not fits(loops, [term for term, _ in terms]):
            return None
        return _Maps(cost, loops, terms, own_cost=own_cost)

    def _corrected_in_place(self, option: _Option, to_beat: float) -> _Maps | None:
        """Subtract the coincidences as more terms in the same loops."""
        exact, spine = tails.exact_terms(option.term), option.spine
        if exact is None:
            return None
        terms = tuple((term, times * spine.symmetries) for term, times in exact)
        return self._priced(spine.prefix, option.loops, terms, to_beat)

    def _folded(self, option: _Option, to_beat: float) -> _Maps | None:
        """A spine of one edge visits each edge from both ends. Visit it once, from the end whose
        list is longer and stays cached, and add the terms for both directions."""
        root, *rest = option.loops.spine
        if option.loops != Loops((root, Need(1, 0, 0, 0, root.label))):
            return None
        exact = tails.exact_terms(option.term)
        if exact is None:
            return None
        terms: Counter[Term] = Counter()
        for term, times in exact:
            terms[term] += times * option.spine.symmetries
            terms[tails.with_ends_swapped(term)] += times * option.spine.symmetries
        lower = rest[0]._replace(below=1)
        prefix = self._model.extended(option.spine.prefix.up_to(0), lower)
        return self._priced(prefix, Loops((root, lower)), tuple(terms.items()), to_beat)

    def _corrected_apart(self, option: _Option, to_beat: float) -> _Maps | None:
        """Subtract the coincidences as smaller patterns, each with its own best loops."""
        spine, mergings = option.spine, tails.mergings(option.term)
        if not mergings or len(mergings) > _MAX_CORRECTIONS:
            return None
        if _LEAST_GAIN * option.cost + _PLANNING_COST * len(mergings) >= to_beat:
            return None
        excess: Counter[Shape] = Counter()
        for merging, ways in mergings:
            if merged := _merged_shape(spine, option.term, merging):
                excess[merged.canonical()] += ways * spine.symmetries
        if not fits(option.loops, [option.term]):
            return None
        terms = ((option.term, spine.symmetries),)
        return self._less(
            _Maps(option.cost, option.loops, terms, own_cost=option.cost), excess, to_beat
        )

    def _less(self, maps: _Maps, excess: Counter[Shape], to_beat: float) -> _Maps | None:
        """`maps`, less so many of each shape's."""
        cost = maps.cost
        for shape in excess:
            if (
                self._effort > min(_EFFORT + to_beat / _COST_A_SPINE, _MOST_EFFORT)
                and shape not in self._known
            ):
                return None
            cost += PASS_COST + self._maps(shape, True).cost
            if cost >= to_beat:
                return None
        corrections = tuple((shape, -times) for shape, times in excess.items())
        return maps._replace(cost=cost, corrections=corrections)


def _merged_shape(spine: Spine, term: Term, merging: tails.Merging) -> Shape | None:
    tail = members(spine.shape.everything ^ spine.chosen)
    unused = [[v for v in tail if spine.shape.need(v, spine.vertices) == need] for need, _ in term]
    blocks = [[unused[item].pop() for item in group] for group in merging]
    singles = [*spine.vertices, *(v for vertices in unused for v in vertices)]
    return spine.shape.quotient([[v] for v in singles] + blocks)
