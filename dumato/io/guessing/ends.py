"""Which two columns of a table hold the ends of its edges, by their names and by their cells.

Two ends usually share their ids, while a record id never repeats and a relation has few values.
Weights, ratings and counts share small numbers with any ids by chance, so a pair of such columns
needs more evidence than a pair of names does.
"""

import itertools
import operator
import re
from collections import Counter
from collections.abc import Callable
from functools import cached_property

from dumato.errors import InputError
from dumato.io.guessing.headers import Ends, describes_an_edge, named_pairs, plain
from dumato.io.text.names import whole_number
from dumato.io.text.table import SAMPLE_ROWS, is_number

#: Gives a table's first rows, as many as asked for if it has them.
Sampler = Callable[[int], list[list[str]]]

#: The rows that are looked at where the first few speak against the first two columns.
_DEEP_ROWS = 5000
_MAX_COLUMNS = 40
#: A scale of stars has fewer values than this.
_MANY = 20

#: What data frames call their index, and other names that a column of row numbers may have.
_INDEX_NAME = re.compile(r"|index|level0|unnamed\d+")
_ROW_NUMBER_NAMES = {"id", "edge", "edgeid", "no", "row"}
_RECORD_NAME = re.compile(r"(?!user|person|customer).*(id|key|no|number)")
_RELATION_NAMES = {"relation", "relationship", "predicate", "interaction", "interactiontype"}
_ARROWS = {"-", "--", "->", "<->", "=>", "→"}
_GAPS = {"", "-", "\\N", "NA", "N/A", "NULL", "null", "nan", "NaN", "None", "<NA>"}
#: A date, a time of day, or the seconds or milliseconds since 1970.
_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T].*)?|\d\d?:\d\d.*|(1\d|[7-9])\d{8}(\d{3})?")


def counts_rows(values: list[str]) -> bool:
    return any(all(v == str(i) for i, v in enumerate(values, base)) for base in (0, 1))


class _Column:
    def __init__(self, rows: list[list[str]], index: int, header: list[str] | None) -> None:
        self.index, self.name = index, "".join((header or [])[index : index + 1])
        self.cells = [row[index].removesuffix(".0") if index < len(row) else "" for row in rows]
        self.values = set(self.cells) - _GAPS
        self.has_gaps = not _GAPS.isdisjoint(self.cells)
        self.never_repeats = len(self.values) == len(rows)

    @cached_property
    def is_numeric(self) -> bool:
        return all(map(is_number, self.values))

    @cached_property
    def is_small(self) -> bool:
        """Whether it holds numbers that another column could share by chance."""
        return self.is_numeric and min(map(len, self.values), default=0) < 9

    @cached_property
    def may_hold_ids(self) -> bool:
        if describes_an_edge(self.name) or all(map(_TIME.fullmatch, self.values)):
            return False
        is_whole = (v.isdecimal() or whole_number(v) is not None for v in self.values)
        return not self.is_numeric or all(is_whole)

    @cached_property
    def numbers(self) -> list[int]:
        """The cells, if all of them are integers."""
        are_integers = all(re.fullmatch(r"-?[0-9]{1,20}", cell) for cell in set(self.cells))
        return list(map(int, self.cells)) if are_integers else []

    def determines(self, other: "_Column") -> bool:
        pairs = {pair for pair in zip(self.cells, other.cells, strict=True) if pair[0] not in _GAPS}
        return len(pairs) == len(self.values)


class _Pair:
    def __init__(self, first: _Column, second: _Column) -> None:
        self.first, self.second, self.ends = first, second, (first.index, second.index)
        self.rows = len(first.cells)
        self.common = len(first.values & second.values)
        self.fewest = min(len(first.values), len(second.values))
        self.either = len(first.values) + len(second.values) - self.common
        #: The common ids, as a share of the poorer column's ids and of all ids.
        self.overlap = self.common / max(self.fewest, 1)
        self.likeness = self.common / max(self.either, 1)
        self.is_small = first.is_small and second.is_small
        self.has_gaps = first.has_gaps or second.has_gaps

    @cached_property
    def edges(self) -> list[tuple[str, str]]:
        return list(zip(self.first.cells, self.second.cells, strict=True))

    @cached_property
    def loops(self) -> int:
        return sum(u == v and u not in _GAPS for u, v in self.edges)

    @property
    def repeats(self) -> bool:
        """Whether many rows repeat a pair, which an edge list seldom does."""
        return len(set(self.edges)) <= 0.8 * self.rows

    @property
    def shares_ids(self) -> bool:
        return self.overlap >= 0.25 or (self.common >= 4 and self.overlap >= 0.02)

    @property
    def looks_like_ends(self) -> bool:
        return (
            self.shares_ids
            and self.fewest >= 2
            and self.either >= 3
            and self.first.may_hold_ids
            and self.second.may_hold_ids
            and self.loops <= self.rows / (10 if self.is_small else 4)
        )

    @property
    def is_rich(self) -> bool:
        return self.fewest >= _MANY and self.likeness >= 0.5

    @property
    def avoids_loops(self) -> bool:
        """Whether there are far fewer loops than two unrelated columns would have."""
        counts = Counter(self.second.cells)
        by_chance = sum(map(counts.__getitem__, self.first.cells)) / self.rows
        return self.is_rich and by_chance >= 5 and self.loops <= by_chance / 10

    @property
    def is_no_chance(self) -> bool:
        """Whether small numbers share their ids in a way that weights and ratings would not."""
        if self.loops or self.likeness < 0.5 or not (self.first.numbers and self.second.numbers):
            return self.avoids_loops
        ascend = self.rows >= 8 and all(map(operator.lt, self.first.numbers, self.second.numbers))
        start_high = min(self.first.numbers + self.second.numbers) >= 100
        return ascend or start_high or self.avoids_loops

    @property
    def is_degenerate(self) -> bool:
        """Whether rows repeat a few pairs, as when a column is a layer or a category."""
        return self.repeats and (self.fewest == 1 or self.loops >= self.rows / 20)

    @property
    def is_sorted(self) -> bool:
        """Whether it is in the order of a sorted edge list, in which both ends repeat."""
        edges = list(zip(self.first.numbers, self.second.numbers, strict=False))
        is_long = len(self.second.values) >= _MANY and 2 * len(self.first.values) <= len(edges)
        return is_long and not self.second.never_repeats and edges == sorted(set(edges))

    @property
    def has_one_range(self) -> bool:
        low, high = sorted(max(column.numbers, default=0) for column in (self.first, self.second))
        return self.fewest >= _MANY and low > 0.9 * high

    def determines(self, other: "_Pair") -> bool:
        return self.first.determines(other.first) and self.second.determines(other.second)


def _follows_record_id(pair: _Pair, default: _Pair) -> bool:
    """Whether small numbers are ends, after a first column that never repeats.

    That column could as well be users who each rate once, or the children in a weighted tree.
    """
    first, second = default.first, default.second
    is_called_so = bool(_RECORD_NAME.fullmatch(plain(first.name)))
    if (is_called_so and not default.shares_ids) or pair.avoids_loops or pair.is_sorted:
        return True
    if not default.shares_ids:
        if max(pair.second.numbers, default=0) <= 10:  # perhaps stars
            return pair.likeness >= (0.6 if pair.rows < 8 else 0.5) and not pair.loops
        is_even = 4 * len(pair.second.values) >= len(pair.first.values)
        is_even &= 4 * len(pair.first.values) >= min(len(pair.second.values), 4 * _MANY)
        return is_even and (pair.likeness >= 0.3 or pair.common >= 4)
    if second.never_repeats or all(map(operator.gt, first.numbers, second.numbers)):
        return False  # a path, a cycle or a tree
    if pair.has_one_range and not default.has_one_range:
        return True
    # In a tree, the root is a parent but no child.
    is_no_tree = default.loops > 0 or (pair.rows >= 8 and second.values <= first.values)
    is_record_id = is_called_so or (is_no_tree and counts_rows(first.cells))
    return is_record_id and not pair.loops and pair.likeness >= 0.4


def _surrounds_relation(pair: _Pair, default: _Pair) -> bool:
    """Whether small numbers in the first column and a later one are ends."""
    relations = len(default.second.values)
    if default.second.is_numeric:
        return pair.is_rich and 4 * relations <= pair.fewest and default.repeats
    is_few = relations == 1 or (2 * relations <= pair.fewest and pair.likeness >= 0.25)
    is_few |= relations < pair.fewest and pair.likeness >= 0.7
    return is_few and not pair.loops and 2 * len(pair.second.values) >= len(pair.first.values)


def _beats(pair: _Pair, default: _Pair) -> bool:
    """Whether a pair that looks like ends has more for it than the first two columns."""
    first, second = default.first, default.second
    if pair.first.index > second.index and default.determines(pair) and not second.never_repeats:
        return False  # attributes of the two ends, such as their countries
    if default.shares_ids and not default.is_small and 4 * default.overlap >= pair.overlap:
        return False
    has_record_id = first.never_repeats and pair.first is not first
    if not pair.is_small:
        return has_record_id or not (default.shares_ids and default.is_small)
    if not default.shares_ids:
        is_unfit = any(c.is_numeric and not c.may_hold_ids for c in (first, second))
        is_fit = pair.likeness >= 0.5 and pair.loops <= pair.rows / 100
        is_clock = bool(first.numbers) and first.numbers == sorted(first.numbers)
        follows_time = is_clock and pair.first is second and pair.is_no_chance
        has_relation = pair.first is first and not second.is_numeric and pair.is_no_chance
        if pair.avoids_loops or follows_time or has_relation or (is_unfit and is_fit):
            return True
    if default.is_degenerate and 2 * default.fewest <= pair.fewest and pair.is_no_chance:
        return not pair.second.never_repeats
    if pair.first is first:
        return _surrounds_relation(pair, default)
    # A date, or a word that starts every line.
    is_no_end = not first.is_numeric and (not first.may_hold_ids or len(first.values) == 1)
    is_no_end &= not pair.loops and (pair.likeness >= 0.5 or not first.may_hold_ids)
    return is_no_end or (has_record_id and _follows_record_id(pair, default))


def _one_of(pairs: list[_Pair], header: list[str] | None) -> Ends:
    """The first pair, if the others are the same graph under other ids; else a refusal."""
    best = max(pair.overlap for pair in pairs)
    pairs = [pair for pair in pairs if 2 * pair.overlap >= best]
    pairs = [pair for pair in pairs if not pair.has_gaps] or pairs
    pairs = [pair for pair in pairs if not pair.is_small or not pair.loops] or pairs
    if all(pairs[0].determines(pair) and pair.determines(pairs[0]) for pair in pairs[1:]):
        return pairs[0].ends

    def shown(pair: _Pair) -> str:
        example = (pair.first.name, pair.second.name) if header else pair.edges[0]
        flag = f"--columns {pair.ends[0] + 1},{pair.ends[1] + 1}"
        return f"{flag} ({example[0][:30]}, {example[1][:30]})"

    raise InputError(
        "its first two columns do not look like the ends of edges, and several other pairs do; "
        f"give {' or '.join(map(shown, pairs[:6]))}"
    )


def _by_names(header: list[str], pairs: list[Ends], sample: Sampler) -> Ends:
    """The first named pair, unless its ids are those of single rows, or have gaps."""
    if len(pairs) == 1:
        return pairs[0]
    rows = sample(SAMPLE_ROWS)
    named = (_Pair(_Column(rows, a, header), _Column(rows, b, header)) for a, b in pairs)
    first = next(named)
    if not first.has_gaps and (first.common or first.fewest <= 0.9 * first.rows):
        return first.ends
    others = (pair for pair in named if pair.looks_like_ends and not pair.has_gaps)
    # An attribute that many vertices have in common, such as their country, makes many loops.
    return next((p for p in others if p.loops <= p.rows / 20 and not p.is_small), first).ends


def _by_cells(columns: list[_Column], header: list[str] | None) -> Ends | None:
    default = _Pair(*columns[:2])
    pairs = itertools.starmap(_Pair, itertools.combinations(columns, 2))
    plausible = [pair for pair in pairs if pair.ends != default.ends and pair.looks_like_ends]
    if found := [pair for pair in plausible if _beats(pair, default)]:
        # Numbers that stand for the same names are candidates too, as names may not be unique.
        others = [p for p in plausible if not set(p.ends) & set(found[0].ends)]
        twins = [
            p for p in others if p.determines(found[0]) and p.likeness >= found[0].likeness / 2
        ]
        return _one_of([p for p in plausible if p in found or p in twins], header)
    first, second, third = columns[:3]
    is_relation = not second.is_numeric and not third.is_numeric and not default.common
    is_relation &= 4 * len(second.values) <= len(third.values) and default.repeats
    is_relation &= len(second.values) == 1 or not third.never_repeats
    if (is_relation or plain(second.name) in _RELATION_NAMES) and third.may_hold_ids:
        return first.index, third.index
    return None


def _deserves_more_rows(columns: list[_Column]) -> bool:
    default = _Pair(*columns[:2])
    is_suspect = default.first.never_repeats or not default.shares_ids or default.is_degenerate
    is_suspect |= 4 * len(default.second.values) <= len(default.first.values)
    return is_suspect and any(len(c.values) >= _MANY and c.may_hold_ids for c in columns[2:])


def _doubts(first: _Column, second: _Column, third: _Column) -> list[str]:
    if not third.may_hold_ids or third.has_gaps:
        return []
    if counts_rows(first.cells) or (first.never_repeats and plain(first.name).endswith("id")):
        other = f"--columns {second.index + 1},{third.index + 1}"
        return [f"the first column never repeats; if it only numbers the rows, give {other}"]
    if not second.is_numeric and len(second.values) < _Pair(first, third).common:
        other = f"--columns {first.index + 1},{third.index + 1}"
        return [f"if the second column names the kind of edge, give {other}"]
    default = _Pair(first, second)
    for pair in (_Pair(second, third), _Pair(first, third)):
        if pair.looks_like_ends and pair.is_rich and default.likeness < pair.likeness / 4:
            return [
                "if the ends are the columns that share their ids, give --columns {},{}".format(
                    *(i + 1 for i in pair.ends)
                )
            ]
    return []


def _numbers_rows(column: _Column) -> bool:
    name = plain(column.name)
    return bool(_INDEX_NAME.fullmatch(name)) or (
        name in _ROW_NUMBER_NAMES and counts_rows(column.cells)
    )


def guess_columns(header: list[str] | None, sample: Sampler, remarks: list[str]) -> Ends:
    if header and (pairs := named_pairs(header)):
        return _by_names(header, pairs, sample)
    rows = sample(SAMPLE_ROWS)
    width = min(max(map(len, rows), default=0), _MAX_COLUMNS)
    if width < 3:
        return 0, 1
    columns = [column for i in range(width) if any((column := _Column(rows, i, header)).cells)]
    while header and len(columns) > 2 and columns[0].index < len(header):
        if not _numbers_rows(columns[0]):
            break
        del columns[0]
    if len(columns) < 3:
        return (columns[0].index, columns[1].index) if len(columns) == 2 else (0, 1)
    if set(columns[1].cells) <= _ARROWS:
        return columns[0].index, columns[2].index
    default = columns[0].index, columns[1].index
    if len(rows) < 3:
        return default
    if 2 * len(rows) > SAMPLE_ROWS and _deserves_more_rows(columns):
        rows = sample(_DEEP_ROWS)
        columns = [_Column(rows, column.index, header) for column in columns]
    if ends := _by_cells(columns, header):
        remarks.append("the first two columns do not look like the ends of edges")
        return ends
    remarks += _doubts(*columns[:3])
    return default
