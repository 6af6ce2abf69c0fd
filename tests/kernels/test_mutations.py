"""Breaks the real kernels one edit at a time. A check of the emulator or a count must notice."""

import contextlib
import functools
import math
from typing import NamedTuple

import networkx as nx
import pytest

import dumato
from dumato.backends.emulate.device import EmulatedDevice
from dumato.errors import InputError, KernelError
from dumato.native import source
from dumato.runtime import footprint
from tests.kernels import test_thresholds as thresholds
from tests.support import thorough


class Mutant(NamedTuple):
    file: str
    #: The edit replaces the first `old` after `anchor`.
    anchor: str
    old: str
    new: str
    #: What the emulator must say, or None where a wrong count will do as well.
    fault: str | None = None
    #: A way to count cliques, or what a user program counts.
    method: str = "enumerate"


RACE = "no __syncwarp|never written"
MUTANTS = {
    "no sync before a uniform store": Mutant(
        "warp/warp.cuh", "void store_uniform(", "warp_sync();", "", RACE, "squares"
    ),
    "no sync after a uniform store": Mutant(
        "warp/warp.cuh", "place = value;", "warp_sync();", "", RACE
    ),
    "no sync after clearing a local graph": Mutant(
        "sets/gpu.cuh", "void clear_rows(", "warp_sync();", "", RACE, "pivot"
    ),
    "a ballot that only some lanes reach": Mutant(
        "sets/primitives.cuh",
        "int write(",
        "warp_ballot(valid)",
        "valid ? warp_ballot(true) : 0",
        "different collective",
    ),
    "a loop whose length differs between lanes": Mutant(
        "sets/primitives.cuh",
        "int compact(",
        "base < list.size",
        "base + lane() < list.size",
        "different collective",
    ),
    "a lane leaves early": Mutant(
        "cliques/enumerate.cu", "KERNEL", "move(te);", "if (lane() == 7) return; move(te);", "left"
    ),
    "spare warps run": Mutant(
        "engine/cursor.cuh",
        "bool is_spare_warp(",
        "warp_id() >= launch.warps",
        "false",
        "past its end",
    ),
    "write stores past ext": Mutant(
        "sets/primitives.cuh",
        "int write(",
        "store_if(valid, out + size + votes_below(votes)",
        "store_if(true, out + size"
        " + (valid ? votes_below(votes) : count_bits(votes) + votes_below(~votes))",
        r"args\.ext .* past the end of the row",
    ),
    "write forgets earlier items": Mutant(
        "sets/primitives.cuh", "int write(", "return size +", "return"
    ),
    "find_many misses the first item": Mutant(
        "sets/primitives.cuh", "bool find_many(", ">= 0", "> 0"
    ),
    "rank_in is off by one": Mutant("sets/primitives.cuh", "int rank_in(", "- 1] < x", "- 1] <= x"),
    "intersect keeps the wrong items": Mutant(
        "sets/gpu.cuh", "int intersect(", "find_many(", "!find_many("
    ),
    "find_one skips a part": Mutant(
        "sets/primitives.cuh",
        "bool find_one(",
        "list.size = stride",
        "list.size = 0",
        method="diamonds",
    ),
    "find_one_linear finds nothing": Mutant(
        "sets/primitives.cuh",
        "bool find_one_linear(",
        "return true",
        "return false",
        method="motifs",
    ),
    "unite keeps repeats": Mutant(
        "sets/sets.cuh", "int unite(", "== own[i]", "== -1", method="motifs"
    ),
    "subtract keeps the wrong items": Mutant(
        "sets/gpu.cuh", "int subtract(", "!find_many(", "find_many(", method="wedges"
    ),
    "filter keeps everything": Mutant(
        "sets/primitives.cuh", "int compact(", "&& keeps(item)", "", method="motifs"
    ),
    "warp_sum leaves out half the lanes": Mutant(
        "warp/gpu.cuh", "T warp_sum(", "WARP_SIZE / 2", "WARP_SIZE / 4", method="pivot"
    ),
    "a job is taken without an atomic": Mutant(
        "engine/cursor.cuh",
        "bool take_job(",
        "atomic_add(&launch.counters->next_job, 1)",
        "launch.counters->next_job++",
        "another warp",
    ),
}


CHECKED = [name for name, mutant in MUTANTS.items() if mutant.fault]


@functools.cache
def graph_and_count():
    """Edges and 4-cliques. Some vertices have more later neighbours than a warp has lanes."""
    graph = nx.gnp_random_graph(44, 0.9, seed=1)
    later = {v: {u for u in graph[v] if u > v} for v in graph}
    common = (later[u] & later[v] for u, v in graph.edges)
    return list(graph.edges), sum(len(both & later[w]) for both in common for w in both)


def is_counted_rightly(method):
    if method == "squares":
        graph = nx.complete_bipartite_graph(3, 5)
        found = dumato.count_motifs(graph, 4, method="local", backend="emulate")
        return found[dumato.Pattern("cycle4")] == 3 * math.comb(5, 2)
    if method in ("motifs", "wedges", "diamonds"):
        graph = nx.complete_multipartite_graph(36, 1, 1)
        if method == "wedges":
            found = dumato.Program(pattern="wedge", induced=True).count(graph, backend="emulate")
            return found == 2 * math.comb(36, 2)
        if method == "diamonds":
            found = dumato.Program(pattern="diamond").count_by_pattern(graph, backend="emulate")
            return found == {dumato.Pattern("diamond"): math.comb(36, 2)}
        found = dumato.Program(3).count_by_pattern(graph, backend="emulate")
        return list(found.values()) == [2 * math.comb(36, 2), 36]
    edges, expected = graph_and_count()
    found = dumato.count_cliques(edges, 4, method=method, backend="emulate", warps=6, timeout=60)
    return found == expected


@pytest.fixture
def mutate(monkeypatch):
    def apply(mutant):
        read = source.read_kernel_file
        before, anchor, after = read(mutant.file).partition(mutant.anchor)
        assert mutant.old in after, f"{mutant.file} has changed; update this mutant"
        text = before + anchor + after.replace(mutant.old, mutant.new, 1)
        monkeypatch.setattr(
            source, "read_kernel_file", lambda name: text if name == mutant.file else read(name)
        )

    monkeypatch.setattr(footprint, "_kernels", {})
    monkeypatch.setattr(EmulatedDevice, "step_limit", 1_000_000)
    return apply


@pytest.mark.parametrize(
    "method", ["enumerate", "pivot", "motifs", "wedges", "diamonds", "squares"]
)
def test_the_kernels_pass_as_they_are(mutate, method):
    assert is_counted_rightly(method)


@pytest.mark.parametrize(
    "name", [*CHECKED, *thorough(*(name for name in MUTANTS if name not in CHECKED))]
)
def test_the_mutant_is_caught(mutate, name):
    mutant = MUTANTS[name]
    mutate(mutant)
    if mutant.fault:
        with pytest.raises(KernelError, match=mutant.fault):
            is_counted_rightly(mutant.method)
    else:
        with contextlib.suppress(KernelError, InputError):
            assert not is_counted_rightly(mutant.method)


#: Faults that show only past a threshold, each with the test that crosses it.
PAST_THRESHOLDS = {
    "the remainder ignores later words": (
        Mutant("cliques/pivot_counting.cuh", "Remainder count_remainder(", "x < words", "x < 0"),
        functools.partial(thresholds.test_cliques_of_a_complete_graph, 70),
    ),
    "a long task loses its last part": (
        Mutant(
            "sets/gpu.cuh", "i64 for_each_item(", "for_lanes(task.size", "for_lanes(task.size & -32"
        ),
        functools.partial(thresholds.test_a_task_that_fills_the_lanes_by_itself, 300),
    ),
    "the partition strides by 33": (
        Mutant("cliques/maximal.cu", "int partition(", "+= WARP_SIZE", "+= 33"),
        thresholds.test_more_excluded_vertices_than_lanes,
    ),
    "the scan of outsiders strides by 33": (
        Mutant("cliques/maximal.cu", "void visit(", "+= WARP_SIZE", "+= 33"),
        thresholds.test_more_excluded_vertices_than_lanes,
    ),
    "the high limb is dropped": (
        Mutant("motifs/triples.cuh", "add_at_limb(counter, u32(pairs)", "(pairs >> 32)", "0"),
        thresholds.test_a_product_that_passes_a_limb,
    ),
}


@pytest.mark.parametrize("name", PAST_THRESHOLDS)
def test_a_fault_past_a_threshold_is_caught(mutate, name, monkeypatch):
    mutant, test = PAST_THRESHOLDS[name]
    mutate(mutant)
    monkeypatch.setattr(EmulatedDevice, "step_limit", 100_000_000)
    with pytest.raises((AssertionError, ArithmeticError)):
        test({"backend": "emulate"})
