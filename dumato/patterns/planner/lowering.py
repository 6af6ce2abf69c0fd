"""From a pass to its program: which sets to compute, when, and from what.

Sets that loops and terms have in common get one slot, computed in the outermost loop that
determines them, under the bounds that all their users share.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from dumato.patterns.planner.plan import ANY_LABEL, Loops, Need, Term
from dumato.patterns.planner.program import (
    MAX_SLOTS,
    NONE,
    Factor,
    Loop,
    Multiplier,
    Overlap,
    Program,
    Range,
    Rule,
)
from dumato.patterns.symmetry import members

#: The range of vertices that holds all those with a label and at least some degree.
RangeOf = Callable[[int, int], Range]

_ANYTHING = Need(0, 0, 0, 0, ANY_LABEL)
_EVERY_VERTEX = (Rule().low, Rule().high)


@dataclass(eq=False)
class _Set:
    need: Need  # Its label is folded into `range`.
    range: Range
    inside: "list[_Set]" = field(default_factory=list)
    minus: "list[_Set]" = field(default_factory=list)
    is_view: bool = False  # The one set inside, under tighter bounds.
    slot: int = NONE


def _relations(spine: Sequence[Need], position: int) -> Need:
    """How a spine vertex stands to all the others, earlier and later."""
    adjacent, apart, above, below, label = spine[position]
    for later, need in enumerate(spine[position + 1 :], position + 1):
        adjacent |= (need.adjacent >> position & 1) << later
        apart |= (need.apart >> position & 1) << later
        above |= (need.below >> position & 1) << later
        below |= (need.above >> position & 1) << later
    return Need(adjacent, apart, above, below, label)


def _slot_mask(sets: Sequence[_Set]) -> int:
    return sum({1 << one.slot for one in sets})


def _tightens(need: Need, bounds: Range, inside: Sequence[_Set]) -> bool:
    """Whether the bounds could leave out a vertex that is in all the sets inside."""
    return not any(
        one.range == bounds and not (need.above & ~one.need.above or need.below & ~one.need.below)
        for one in inside
    )


class _Lowering:
    def __init__(
        self, loops: Loops, terms: Sequence[Term], range_of: RangeOf, window: Range, hoists: bool
    ) -> None:
        self.loops, self.terms, self.range_of, self.hoists = loops, terms, range_of, hoists
        self.last = len(loops.spine) - 1
        self.relations = [_relations(loops.spine, i) for i in range(self.last + 1)]
        self.ranges = [self._spine_range(i, window) for i in range(self.last + 1)]
        self.shared: dict[tuple[int, int], _Set] = {}
        self.views: dict[tuple[Need, Range], _Set] = {}
        self.tests: list[tuple[Rule, list[_Set], list[_Set]]] = []

        self.candidates = [
            self._exactly(need, bounds) if need.adjacent else None
            for need, bounds in zip(loops.spine, self.ranges, strict=True)
        ]
        self.checks = [
            self._test(self._bounded(need, bounds)) if self._needs_check(position) else NONE
            for position, (need, bounds) in enumerate(zip(loops.spine, self.ranges, strict=True))
        ]
        self.table = loops.table and self._exactly(loops.table, range_of(loops.table.label, 0))
        self.needs = list(dict.fromkeys(need for term in terms for need, _ in term))
        self.overlaps: list[Overlap] = []
        self.factors = [self._factor(index, need) for index, need in enumerate(self.needs)]

    @property
    def most_slots(self) -> int:
        return len(self.shared) + len(self.views) + bool(self.table)

    def _spine_range(self, position: int, window: Range) -> Range:
        need = self.relations[position]
        in_tail = min(
            max([k for tail, k in term if tail.adjacent >> position & 1], default=0)
            for term in self.terms
        )
        low, high = self.range_of(need.label, need.adjacent.bit_count() + in_tail)
        if self.loops.keyed >> position & 1:
            return max(low, window[0]), min(high, window[1])
        return low, high

    def _needs_check(self, position: int) -> bool:
        """Whether the loop runs over keys of the table that its own bounds might rule out."""
        need, table = self.loops.spine[position], self.loops.table
        if not position or need.adjacent or table is None:
            return False
        return self.loops.keyed != 1 << position or need.level > table.level

    def _use(self, adjacent: int, apart: int, user: Need, bounds: Range) -> _Set:
        """The shared set with these ties, widened so that it serves `user` too."""
        newest = 1 << (adjacent | apart).bit_length() - 1
        known = 2 * newest - 1
        fresh = _Set(Need(adjacent, apart, known, known, ANY_LABEL), bounds)
        found = self.shared.setdefault((adjacent, apart), fresh)
        above, below = found.need.above & user.above, found.need.below & user.below
        found.need = Need(adjacent, apart, above, below, ANY_LABEL)
        found.range = (min(found.range[0], bounds[0]), max(found.range[1], bounds[1]))
        found.inside, found.minus = self._operands(adjacent & ~newest, apart, newest, user, bounds)
        return found

    def _neighbors(self, positions: int, user: Need, bounds: Range) -> list[_Set]:
        return [self._use(1 << i, 0, user, bounds) for i in members(positions)]

    def _operands(
        self, adjacent: int, apart: int, newest: int, user: Need, bounds: Range
    ) -> tuple[list[_Set], list[_Set]]:
        if adjacent and self.hoists:
            inside = [self._use(adjacent, apart & ~newest, user, bounds)]
            return inside, self._neighbors(apart & newest, user, bounds)
        return self._neighbors(adjacent, user, bounds), self._neighbors(apart, user, bounds)

    def _exactly(self, need: Need, bounds: Range) -> _Set:
        source = self._use(need.adjacent, need.apart, need, bounds)
        return self.views.setdefault((need, bounds), _Set(need, bounds, [source], is_view=True))

    def _test(self, rule: Rule, inside: Sequence[_Set] = (), minus: Sequence[_Set] = ()) -> int:
        self.tests.append((rule, list(inside), list(minus)))
        return len(self.tests) - 1

    def _bounded(self, need: Need, bounds: Range) -> Rule:
        """Leaves out the bounds that follow from the others."""
        above, below = need.above, need.below
        for position in members(above):
            above &= ~self.relations[position].above
        for position in members(below):
            below &= ~self.relations[position].below
        return Rule(above=above, below=below, low=bounds[0], high=bounds[1])

    def _factor(self, index: int, need: Need) -> tuple[_Set | None, Factor]:
        inside = 0
        for position in range(self.last + 1):
            doubts = self._doubts(need, position)
            if doubts == _ANYTHING:
                inside += 1
            elif doubts:
                self.overlaps.append(self._overlap(index, doubts, position))
        bounds = self.range_of(need.label, 0)
        if self.loops.looks_up(need):
            return None, Factor(NONE, NONE, need.level, inside)
        if need.level < self.last:
            return self._exactly(need, bounds), Factor(NONE, NONE, NONE, inside)
        return None, Factor(NONE, self._size_in_last_loop(need, bounds), NONE, inside)

    def _size_in_last_loop(self, need: Need, bounds: Range) -> int:
        newest = 1 << self.last
        rule = self._bounded(need, bounds)
        rule = rule._replace(m_adj=need.adjacent & newest, m_anti=need.apart & newest)
        if rule.m_adj:
            operands = self._operands(need.adjacent ^ newest, need.apart, newest, need, bounds)
            return self._test(rule, *operands)
        return self._test(rule, [self._use(need.adjacent, need.apart & ~newest, need, bounds)])

    def _doubts(self, need: Need, position: int) -> Need | None:
        """What of the need a spine vertex may yet fail; None if it is known to fail."""
        known, bit = self.relations[position], 1 << position
        if (
            (need.adjacent | need.above | need.below) & bit
            or need.adjacent & known.apart
            or need.apart & known.adjacent
            or need.above & known.below
            or need.below & known.above
            or len({need.label, known.label} - {ANY_LABEL}) > 1
        ):
            return None
        return Need(
            need.adjacent & ~known.adjacent,
            need.apart & ~known.apart & ~bit,
            need.above & ~known.above,
            need.below & ~known.below,
            ANY_LABEL if need.label == known.label else need.label,
        )

    def _vertex_test(self, doubts: Need, position: int) -> int:
        if doubts == _ANYTHING:
            return NONE
        user, bounds = self.relations[position], self.ranges[position]
        return self._test(
            self._bounded(doubts, self.range_of(doubts.label, 0)),
            self._neighbors(doubts.adjacent, user, bounds),
            self._neighbors(doubts.apart, user, bounds),
        )

    def _overlap(self, factor: int, doubts: Need, position: int) -> Overlap:
        if position == self.last:
            return Overlap(factor, position, NONE, self._vertex_test(doubts, position))
        # How it stands to the last vertex is tested from that vertex's side.
        adjacent, apart, above, below = ((mask >> self.last & 1) << position for mask in doubts[:4])
        mirrored = self._vertex_test(Need(adjacent, apart, below, above, ANY_LABEL), self.last)
        adjacent, apart, above, below = (mask & ~(1 << self.last) for mask in doubts[:4])
        own = self._vertex_test(Need(adjacent, apart, above, below, doubts.label), position)
        return Overlap(factor, position, own, mirrored)

    def _least(self, one: _Set) -> int:
        """How many distinct vertices of the set every term takes."""

        def lies_in(need: Need, bounds: Range) -> bool:
            missing = any(own & ~has for own, has in zip(one.need[:4], need, strict=False))
            return not missing and one.range[0] <= bounds[0] and bounds[1] <= one.range[1]

        later = range(one.need.level + 1, self.last + 1)
        on_spine = sum(lies_in(self.loops.spine[i], self.ranges[i]) for i in later)
        inside = {need for need in self.needs if lies_in(need, self.range_of(need.label, 0))}
        return on_spine + min(
            max([k for need, k in term if need in inside], default=0) for term in self.terms
        )

    def _slot_rule(self, one: _Set, rows: int) -> Rule:
        m_adj = 0 if one.is_view else one.need.adjacent & 1 << one.need.level
        is_stored = len(one.inside) + len(one.minus) + bool(m_adj) > 1
        return self._bounded(one.need, one.range)._replace(
            m_cache=_slot_mask(one.inside),
            m_minus=_slot_mask(one.minus),
            m_adj=m_adj,
            is_bounded=_tightens(one.need, one.range, one.inside),
            least=self._least(one),
            row=rows if is_stored else NONE,
        )

    def _table_rule(self, table: _Set) -> Rule:
        above = below = (2 << table.need.level) - 1
        keyed = members(self.loops.keyed)
        for position in keyed:
            above &= self.relations[position].above
            below &= self.relations[position].below
        bounds = min(self.ranges[i][0] for i in keyed), max(self.ranges[i][1] for i in keyed)
        rule = self._bounded(Need(0, 0, above, below, ANY_LABEL), bounds)
        return rule._replace(m_cache=1 << table.slot)

    def _distinct(self, position: int) -> int:
        need = self.loops.spine[position]
        return sum(
            1 << i
            for i, other in enumerate(self.loops.spine[:position])
            if not (need.adjacent | need.above | need.below) >> i & 1
            and len({need.label, other.label} - {ANY_LABEL}) < 2
        )

    def program(self) -> Program:
        # Within a level, a vertex's plain neighbours come before the sets that subtract them.
        shared = sorted(self.shared.values(), key=lambda s: s.need.adjacent | s.need.apart)
        rules: list[Rule] = []
        ends, table_slot = [0], NONE
        for level in range(self.last + 1):
            for one in (*shared, *self.views.values()):
                if one.need.level != level:
                    continue
                source = one.inside[0] if one.is_view else None
                if source and (source.need[:4], source.range) == (one.need[:4], one.range):
                    one.slot = source.slot
                else:
                    one.slot = len(rules)
                    rules.append(self._slot_rule(one, sum(rule.row != NONE for rule in rules)))
            if self.table and self.table.need.level == level:
                table_slot = len(rules)
                rules.append(self._table_rule(self.table))
            ends.append(len(rules))

        def test(index: int) -> int:
            return index if index == NONE else ends[-1] + index

        for rule, inside, minus in self.tests:
            fixed = (1 << self.last) - 1
            need = Need(0, 0, rule.above & fixed, rule.below & fixed, ANY_LABEL)
            masks = {"m_cache": _slot_mask(inside), "m_minus": _slot_mask(minus)}
            rules.append(
                rule._replace(**masks, is_bounded=_tightens(need, (rule.low, rule.high), inside))
            )
        slots = [one.slot if one else table_slot for one in self.candidates]
        return Program(
            rules,
            [
                Loop(slot if i else NONE, test(self.checks[i]), self._distinct(i), *ends[i : i + 2])
                for i, slot in enumerate(slots)
            ],
            [
                f._replace(slot=one.slot if one else NONE, rule=test(f.rule))
                for one, f in self.factors
            ],
            [
                o._replace(own_rule=test(o.own_rule), last_rule=test(o.last_rule))
                for o in self.overlaps
            ],
            [
                [Multiplier(self.needs.index(need), less) for need, k in term for less in range(k)]
                for term in self.terms
            ],
            self.ranges[0],
            table_slot,
        )


def _lowering(
    loops: Loops, terms: Sequence[Term], range_of: RangeOf, window: Range
) -> _Lowering | None:
    """Large patterns can have more partial intersections than slots; then none is cached."""
    for hoists in (True, False):
        lowering = _Lowering(loops, terms, range_of, window, hoists)
        if lowering.most_slots <= MAX_SLOTS:
            return lowering
    return None


def fits(loops: Loops, terms: Sequence[Term]) -> bool:
    """Whether the kernel has slots enough for a pass."""
    needs = {need for term in terms for need, _ in term}
    if 3 * len(loops.spine) + 2 * len(needs) + 3 <= MAX_SLOTS:
        return True
    return _lowering(loops, terms, lambda label, degree: (degree, label), _EVERY_VERTEX) is not None


def lower(
    loops: Loops, terms: Sequence[Term], range_of: RangeOf, window: Range = _EVERY_VERTEX
) -> Program:
    """The program of a pass. Vertices that are looked up in its table lie within `window`."""
    lowering = _lowering(loops, terms, range_of, window)
    assert lowering is not None, "the planner makes only passes that fit"
    return lowering.program()
