"""Each primitive by itself, around the width of a warp, of a SIMD block and of a word."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest

import dumato
from dumato.backends import cpu
from dumato.backends.abi import Scratch
from dumato.backends.choice import open_devices
from dumato.runtime import jobs, tallies
from dumato.runtime.monitor import Monitor, Tuning
from dumato.runtime.residence import Residence
from dumato.runtime.search import Roots, Search, span_table
from dumato.runtime.stats import Stats
from tests import oracles, searches

SIZES = [0, 1, 2, 7, 8, 9, 16, 17, 31, 32, 33, 64, 65, 129, 300]
SOURCE = (Path(__file__).parent / "primitives.cu").read_text()


def common(a, b):
    return sorted(set(a) & set(b))


def flags(a, b):
    return [x in b for x in a]


#: In the order of the kernel's cases.
EXPECTED = {
    "find_one_linear": flags,
    "find_one": flags,
    "find_many": flags,
    "write": lambda a, b: [x for x in a if x % 3 == 0],
    "intersect": common,
    "subtract": lambda a, b: sorted(set(a) - set(b)),
    "unite": lambda a, b: sorted({*a, *b}),
    "intersect in place": common,
    "sift": common,
    "count_each": lambda a, b: [len(common(a[i:], b)) for i in range(min(len(a), 32))],
    "list_members": lambda a, b: a,
    "collect": common,
    "fill_rows": lambda a, b: [i for i, x in enumerate(b) if x in a],
}
TARGETS = [*cpu.VARIANTS, "emulate", pytest.param("cuda", marks=pytest.mark.gpu)]


@pytest.fixture
def backend_for(monkeypatch):
    def choose(target):
        if target not in cpu.VARIANTS:
            return target
        if target not in cpu.available_variants():
            pytest.skip(f"this CPU has no {target}")
        monkeypatch.setenv("DUMATO_SIMD", target)
        return "cpu"

    return choose


def call(residence, primitive, a, b, universe, room):
    args = {
        "primitive": list(EXPECTED).index(primitive),
        "a": np.array(a, np.int32),
        "b": np.array(b, np.int32),
        "a_size": len(a),
        "b_size": len(b),
        "universe": universe,
        "out": Scratch(np.int32, room),
        "slots": span_table(1),
        "bits": Scratch(np.uint64, -(-universe // 64), rows=2),
        "marks": Scratch(np.uint32, universe, dense=True),
        "index": Scratch(np.uint32, universe, dense=True),
    }
    roots = Roots(0, 1, np.arange(2.0))
    search = Search("primitives.cu", args, roots, 0, None, row_width=1, text=SOURCE)
    tuning = Tuning(warps=1, output_bytes=4 * room)
    monitor = Monitor(search, [residence], tuning, Stats(), jobs.whole_search(roots))
    return monitor.step()[:, 0].tolist(), tallies.as_ints(monitor.tallies())[0]


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("primitive", EXPECTED)
def test_primitive(primitive, target, backend_for):
    residence, rng = Residence(open_devices(backend_for(target))[0]), random.Random(primitive)
    pairs = [*itertools.product([0, 1, 31, 32, 33], repeat=2), (3, 1200), (1200, 3), (40, 1200)]
    pairs += [(size, rng.choice(SIZES)) for size in SIZES] + [(rng.choice(SIZES), s) for s in SIZES]
    for sizes in pairs:
        universe = 2 * max(sizes) + 1
        a, b = (sorted(rng.sample(range(universe), size)) for size in sizes)
        expected = EXPECTED[primitive](a, b)
        # With no room to spare, the emulator sees any store past the result.
        room = len(a) if primitive in ("intersect in place", "sift") else len(expected)
        found, tally = call(residence, primitive, a, b, universe, room)
        assert found == expected, sizes
        assert tally == len(a) * (2**64 - 1) << 32


@pytest.mark.parametrize("variant", cpu.VARIANTS)
def test_each_cpu_variant_runs_the_searches(variant, backend_for, tmp_path):
    backend = backend_for(variant)
    for name in ("match with a far hop", "listed matches", "oblivious motifs"):
        assert searches.is_right(name, tmp_path, backend=backend)
    # Local graphs of one, two and more words.
    graph = oracles.random_graph(260, 0.7, 1)
    assert dumato.count_cliques(graph, 4, backend=backend) == oracles.four_cliques(graph)
