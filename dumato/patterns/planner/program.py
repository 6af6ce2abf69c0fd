"""The tables that the matching kernel reads. Its structs are declared from these tuples."""

from typing import NamedTuple

#: A sieve names slots by the bits of a 64-bit word.
MAX_SLOTS = 64
NONE = -1

Range = tuple[int, int]


class Rule(NamedTuple):
    """A set: the paper's masks, and bounds that are applied inside the set operation."""

    m_cache: int = 0  # Slots to intersect. A loop's `ext` is a slot like any other.
    m_minus: int = 0  # Slots to subtract.
    m_adj: int = 0  # The newest spine vertex, if its neighbours are intersected.
    m_anti: int = 0  # The same if they are subtracted; only sizes in the last loop use it.
    above: int = 0
    below: int = 0
    low: int = 0
    high: int = 2**31 - 1
    is_bounded: int = 1  # Whether those bounds go beyond the ones that the sets inside have.
    least: int = 0  # With fewer members, no term can be other than zero.
    row: int = NONE  # Its scratch row. Without one, it is a view of its source.


class Loop(NamedTuple):
    slot: int  # Of its candidates.
    check: int  # A rule whose bounds each candidate must still pass.
    distinct: int  # Earlier positions that a candidate could equal.
    first_slot: int  # The slots that are computed once this loop's vertex is fixed.
    end_slot: int


class Factor(NamedTuple):
    """A set's size, less the spine vertices in it. It comes from one of three places."""

    slot: int
    rule: int  # Counted for each candidate of the last loop.
    key: int  # The position whose vertex is looked up in the table.
    inside: int  # Spine vertices that are always in the set.


class Overlap(NamedTuple):
    """A spine vertex is in a factor's set if it passes one rule and the last vertex another."""

    factor: int
    position: int
    own_rule: int
    last_rule: int


class Multiplier(NamedTuple):
    factor: int
    less: int


class Program(NamedTuple):
    #: The first are the slots, in the order of computing. Every other rule is only a test.
    rules: list[Rule]
    loops: list[Loop]
    factors: list[Factor]
    overlaps: list[Overlap]
    terms: list[list[Multiplier]]
    roots: Range
    #: The slot of the table's keys; its rule names the set B and bounds the keys.
    table_slot: int
