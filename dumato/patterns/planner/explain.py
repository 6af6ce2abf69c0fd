"""A plan as nested loops that a person can read."""

from collections.abc import Iterator, Sequence

from dumato.patterns.planner.plan import (
    ANY_LABEL,
    CliqueTail,
    CountingPlan,
    ListingPlan,
    Need,
    Pass,
    Term,
)
from dumato.patterns.symmetry import members


def _set(need: Need, spine: Sequence[Need], labels: Sequence[str], whole: str = "V") -> str:
    text = " & ".join(f"N(v{i})" for i in members(need.adjacent)) or whole
    text += "".join(f" - N(v{i})" for i in members(need.apart))
    above, below = need.above, need.below
    for position, other in enumerate(spine):
        # A bound that follows from another goes unsaid.
        above &= ~other.above if need.above >> position & 1 else -1
        below &= ~other.below if need.below >> position & 1 else -1
    limits = [f"> v{i}" for i in members(above)] + [f"< v{i}" for i in members(below)]
    if need.label != ANY_LABEL:
        limits.append(f"labelled {labels[need.label]}")
    return ", ".join([text, *limits])


def _product(term: Term, names: dict[Need, str]) -> str:
    factors = [names[need] if k == 1 else f"perm({names[need]}, {k})" for need, k in term]
    return " * ".join(factors) or "1"


def _loops(
    one: Pass, labels: Sequence[str], body: Sequence[str], names: dict[Need, str]
) -> Iterator[str]:
    loops = one.loops
    for level, need in enumerate(loops.spine):
        indent = "  " * (level + 1)
        candidates = _set(need, loops.spine, labels, "keys(T)" if level else "V")
        yield f"{indent}for v{level} in {candidates}:"
        if loops.is_local and not level:
            yield f"{indent}  build the graph on N(v0) as bitsets"
        if loops.table and loops.table.level == level:
            table = _set(loops.table, loops.spine, labels)
            yield f"{indent}  T[x] = |N(x) & B| for every x, where B = {table}"
        for tail, name in names.items():
            if tail.level == level:
                size = f"|{_set(tail, loops.spine, labels)}|"
                yield f"{indent}  {name} = {f'T[v{level}]' if loops.looks_up(tail) else size}"
    yield from ("  " * (len(loops.spine) + 1) + line for line in body)


def _tail(tail: CliqueTail, name: str, labels: Sequence[str]) -> Iterator[str]:
    needs = tail.needs
    for level, need in enumerate(needs):
        yield f"{'  ' * (level + 1)}for v{level} in {_set(need, needs, labels)}:"
    adjacent = sum((need.adjacent & 1) << level for level, need in enumerate(needs)) | 1
    apart = sum((need.apart & 1) << level for level, need in enumerate(needs))
    candidates = _set(Need(adjacent, apart, 1, 0, needs[0].label), needs, labels)
    yield f"{'  ' * (len(needs) + 1)}{name} += the {tail.size - 1}-cliques in {candidates}"


_LEGEND = "Vertices are compared by degree. The v's are distinct, and sizes leave them out."


def explain_counting(plan: CountingPlan, labels: Sequence[str]) -> str:
    """For a plan of one pattern."""
    lines, firsts = [], [0]
    for number, one in enumerate(plan.passes, 1):
        needs = dict.fromkeys(need for term in one.terms for need, _ in term)
        names = {need: f"n{index}" for index, need in enumerate(needs)}
        add = "[v0] +=" if one.loops.per_root else " +="
        body = [f"s{i}{add} {_product(t, names)}" for i, t in enumerate(one.terms, firsts[-1])]
        firsts.append(firsts[-1] + len(one.terms))
        lines += [
            f"pass {number}, estimated cost {one.cost:.1e}",
            *_loops(one, labels, body, names),
        ]
    for index, tail in enumerate(plan.tails):
        lines.append(
            f"clique tail, by pivoting in degeneracy order, estimated cost {tail.cost:.1e}"
        )
        lines += _tail(tail, f"t{index}", labels)
    formula = plan.formulas[0]
    parts = [(times, f"s{firsts[index] + term}") for times, index, term in formula.sums]
    for times, p, t, q, u in formula.products:
        parts.append((times, f"sum(s{firsts[p] + t}[v] * s{firsts[q] + u}[v])"))
    parts += [(times, f"t{index}") for times, index in formula.tails]
    parts += [(times, f"cliques({k})") for times, k in formula.cliques]
    total = " ".join(f"{'-' if times < 0 else '+'} {abs(times)} {name}" for times, name in parts)
    lines.append(f"count = ({total.removeprefix('+ ')}) / {formula.divisor}")
    lines.append(f"estimated cost {plan.cost:.1e} (elements scanned)")
    return "\n".join(lines + [_LEGEND] * bool(plan.passes))


def explain_listing(plan: ListingPlan, labels: Sequence[str]) -> str:
    row = ", ".join(f"v{position}" for position in plan.positions)
    lines = [line[2:] for line in _loops(plan.only_pass, labels, [f"list ({row})"], {})]
    cost = f"estimated cost {plan.only_pass.cost:.1e} (elements scanned)"
    return "\n".join([*lines, cost, _LEGEND])
