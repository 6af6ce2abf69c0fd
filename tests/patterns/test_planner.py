"""The planner alone: its plans are read by a plain interpreter here, not by the kernel."""

import itertools
import json
import math
import random
from collections import Counter

import networkx as nx
import pytest

from dumato.patterns.pattern import Pattern
from dumato.patterns.planner import cuts, tails
from dumato.patterns.planner.explain import explain_counting, explain_listing
from dumato.patterns.planner.lowering import lower
from dumato.patterns.planner.plan import ANY_LABEL, Loops, Need, read_counting_plan
from dumato.patterns.planner.planner import Planner
from dumato.patterns.planner.shape import shape_of
from tests import oracles
from tests.cases.matching import HUGE_GRAPH

LABELS = ("a", "b")


def meeting(graph, need, spine):
    def meets(x):
        return need.label in (ANY_LABEL, LABELS.index(graph.nodes[x]["label"])) and all(
            not (need.adjacent >> i & 1 and x not in graph[v])
            and not (need.apart >> i & 1 and x in graph[v])
            and not (need.above >> i & 1 and x < v)
            and not (need.below >> i & 1 and x > v)
            for i, v in enumerate(spine)
        )

    return [x for x in graph if x not in spine and meets(x)]


def rounds(graph, loops):
    spines = [()]
    for need in loops.spine:
        spines = [(*spine, x) for spine in spines for x in meeting(graph, need, spine)]
    return spines


def tail_total(graph, tail):
    """The tail's other vertices are more loops, each tied as the root is and above the last."""
    root, *spine = needs = list(tail.needs)
    adjacent = 1 | sum((need.adjacent & 1) << i for i, need in enumerate(spine, 1))
    apart = sum((need.apart & 1) << i for i, need in enumerate(spine, 1))
    last = 1
    for position in range(len(needs), len(needs) + tail.size - 1):
        needs.append(Need(adjacent, apart, last, 0, root.label))
        adjacent, last = adjacent | 1 << position, 1 << position
    return len(rounds(graph, Loops(needs)))


def evaluate(plan, graph):
    def total(term, spines):
        return sum(
            math.prod(math.perm(len(meeting(graph, need, spine)), k) for need, k in term)
            for spine in spines
        )

    sums = []
    for one in plan.passes:
        spines = rounds(graph, one.loops)
        groups = (
            [[s for s in spines if s[0] == v] for v in graph] if one.loops.per_root else [spines]
        )
        sums.append([[total(term, group) for group in groups] for term in one.terms])
    cliques = {k: len(oracles.cliques(graph, k)) for k in plan.clique_sizes}
    tails = [tail_total(graph, tail) for tail in plan.tails]
    return [formula.value(sums, cliques, tails) for formula in plan.formulas]


def counting(*names, **options):
    return Planner(HUGE_GRAPH, **options).counting([shape_of(Pattern(name)) for name in names])


@pytest.mark.parametrize("options", [{}, {"table_windows": 2}, {"plain": True}])
def test_one_plan_counts_all_five_vertex_patterns(options):
    graph, shapes = oracles.random_graph(9, 0.6, 1, "ab"), oracles.connected_shapes(5)
    plan = counting(*shapes, **options)
    assert read_counting_plan(json.loads(json.dumps(plan))).passes == plan.passes
    assert evaluate(plan, graph) == [oracles.Query(5, s.edges).count(graph) for s in shapes]


@pytest.mark.parametrize("seed", range(30))
def test_random_patterns_are_counted_and_listed_once(seed):
    rng, graph = random.Random(seed), oracles.random_graph(8, 0.7, seed, "ab")
    query = oracles.random_query(rng, rng.randrange(3, 8), "ab" * (seed % 2))
    shape = shape_of(Pattern(query.text), LABELS, induced=query.induced)
    matches = sorted(set(query.matches(query.embeddings(graph))))
    assert evaluate(Planner(HUGE_GRAPH).counting([shape]), graph) == [len(matches)]
    plan = Planner(HUGE_GRAPH).listing(shape)
    rows = [[spine[i] for i in plan.positions] for spine in rounds(graph, plan.only_pass.loops)]
    assert query.matches(rows) == matches


@pytest.mark.parametrize("seed", range(20))
def test_the_sides_of_a_cut_less_their_overlaps(seed):
    rng, graph = random.Random(seed), oracles.random_graph(8, 0.7, seed, "ab")
    query = oracles.query_with_a_cut(rng, "ab" * (seed % 2))
    cut = cuts.evenest_cut(shape_of(Pattern(query.text), LABELS))

    def maps(shape):
        needs = [shape.need(v, range(v)) for v in range(shape.size)]
        return Counter(spine[0] for spine in rounds(graph, Loops(needs)))

    left, right = map(maps, cut.sides())
    excess = sum(times * maps(shape).total() for shape, times in cut.overlaps().items())
    assert sum(left[v] * right[v] for v in graph) - excess == len(list(query.embeddings(graph)))


@pytest.mark.parametrize("counts", [(1, 1), (3, 2), (1, 1, 1), (2, 1, 2), (1, 1, 1, 1)])
def test_inclusion_exclusion_counts_distinct_picks(counts):
    rng = random.Random(sum(counts))
    sets = [set(rng.sample(range(7), 5)) for _ in counts]
    term = tuple((Need(1 << i, 0, 0, 0, ANY_LABEL), k) for i, k in enumerate(counts))

    def size(need):
        return len(set.intersection(*(s for i, s in enumerate(sets) if need.adjacent >> i & 1)))

    picks = itertools.product(*(s for s, k in zip(sets, counts, strict=True) for _ in range(k)))
    assert sum(len(set(pick)) == len(pick) for pick in picks) == sum(
        times * math.prod(math.perm(size(need), k) for need, k in other)
        for other, times in tails.exact_terms(term)
    )


@pytest.mark.parametrize(
    ("name", "loops"),
    [("star16", 1), ("cycle4", 2), ("diamond", 2), ("house", 3), ("bowtie", 2), ("q13", 3)],
)
def test_counting_does_not_walk_every_vertex(name, loops):
    plan = counting(name)
    spines = [one.loops.spine for one in plan.passes] + [tail.needs for tail in plan.tails]
    assert max(map(len, spines)) <= loops


def test_the_order_follows_the_graphs_labels():
    shape = shape_of(Pattern("0-1 1-2 2-3 0:a 1:a 2:b 3:b"), LABELS)
    for rare, shares in enumerate([(0.001, 0.999), (0.999, 0.001)]):
        plan = Planner(HUGE_GRAPH._replace(label_shares=shares)).listing(shape)
        assert plan.only_pass.loops.spine[0].label == rare


def test_patterns_share_passes():
    shapes = oracles.connected_shapes(5)
    assert len(counting(*shapes).passes) < sum(len(counting(shape).passes) for shape in shapes)


def test_a_shared_intersection_is_computed_once_and_hoisted():
    one = counting("q6").passes[0]
    program = lower(one.loops, one.terms, lambda label, degree: (0, 99))
    slots = program.rules[: program.loops[-1].end_slot]
    assert [rule.m_adj for rule in slots if rule.m_adj] == [1, 2, 4]


def test_explanations_show_the_loops_and_the_cost():
    text = explain_counting(counting("cycle4"), ())
    assert all(part in text for part in ("for v1 in keys(T), < v0:", "perm(n0, 2)", "cost"))
    assert "sum(s0[v] * s0[v])" in explain_counting(counting("bowtie"), ())
    text = explain_listing(Planner(HUGE_GRAPH).listing(shape_of(Pattern(nx.cycle_graph(4)))), ())
    assert text.count("for v") == 4
