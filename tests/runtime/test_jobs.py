import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dumato
from dumato.runtime import donation, jobs, tallies
from dumato.runtime.pace import LAUNCH_SECONDS, Pace
from dumato.runtime.search import Roots, Search
from tests import oracles

SIZE = 6
ROOTS = Roots(0, SIZE, np.arange(SIZE + 1.0))
SEARCH = Search("none.cu", {}, ROOTS, depth=3, identity=None)


def nodes_of_jobs(array):
    """Each pending extension as its positions from the root."""
    found = []
    for job in array.tolist():
        levels = [(first, end) for first, end, size, _ in job if size]
        for depth, (first, end) in enumerate(levels):
            others = range(first + (depth < len(levels) - 1), end)
            found += [(*(level[0] for level in levels[:depth]), i) for i in others]
    return sorted(found)


def nodes_of_paths(paths):
    found = []
    for path in paths.transpose(1, 0, 2).tolist():
        for depth, (first, end, _, _) in enumerate(path):
            found += [(*(level[0] - 1 for level in path[:depth]), i) for i in range(first, end)]
    return sorted(found)


def random_paths(seed, warps):
    rng = np.random.default_rng(seed)
    paths = np.zeros((4, warps, 4), np.int32)
    for warp in range(warps):
        for level in range(rng.integers(5)):
            paths[level, warp] = (*np.sort(rng.integers(1, SIZE + 1, 2)), SIZE, warp)
    return paths


@given(st.integers(0, 999), st.integers(1, 30), st.integers(1, 9))
@pytest.mark.parametrize("policy", [donation.weighted, donation.round_robin])
def test_donation_moves_work_and_makes_none(policy, seed, warps, idle):
    paths = random_paths(seed, warps)
    before, weights = nodes_of_paths(paths), jobs.pending(paths).sum(axis=0)
    assert nodes_of_jobs(jobs.all_jobs(paths)) == before
    donated = jobs.take_jobs(paths, *policy(jobs.pending(paths), idle))
    assert sorted(nodes_of_jobs(donated) + nodes_of_paths(paths)) == before
    assert jobs.fits(donated, SEARCH)
    assert (jobs.pending(paths).sum(axis=0) >= np.minimum(weights, 1)).all()


def test_weighted_takes_the_heaviest_down_to_the_average_from_the_top():
    pending = np.array([[60, 0, 3, 0], [30, 20, 4, 0], [3, 0, 0, 0]])
    taken, pieces = donation.weighted(pending, 1)
    assert taken.tolist() == [[60, 0, 0, 0], [3, 0, 0, 0], [0, 0, 0, 0]]
    assert 16 <= pieces.sum() <= 17


def test_round_robin_gives_each_idle_warp_one_extension_in_turns():
    taken, pieces = donation.round_robin(np.array([[50, 2, 0, 1, 9]]), 6)
    assert taken.tolist() == pieces.tolist() == [[3, 1, 0, 0, 2]]


@given(st.integers(0, 999), st.integers(1, 40))
def test_splitting_and_spreading_keep_the_work_and_its_share(seed, count):
    whole = jobs.all_jobs(random_paths(seed, 1))
    for parts in (jobs.split(whole, np.full(len(whole), count)), jobs.spread(whole, ROOTS, count)):
        assert nodes_of_jobs(parts) == nodes_of_jobs(whole)
        expected = sum(SIZE ** -len(node) for node in nodes_of_jobs(whole))
        assert jobs.shares(parts, ROOTS).sum() == pytest.approx(expected)


@pytest.mark.parametrize(
    "job",
    [
        [[0, 7, 6, 0]],
        [[-1, 2, 6, 0]],
        [[0, 1, 9, 0]],
        [[2, 2, 6, 0], [0, 1, 3, 0]],
        [[0, 1, 6, 0], [0, 0, 0, 0], [0, 1, 3, 0]],
        [[0, 1, 6, 0]] * 5,
        [[0, 0, 0, 0]],
    ],
)
def test_malformed_jobs_do_not_fit(job):
    assert not jobs.fits(np.array([job], np.int32), SEARCH)


@given(st.lists(st.sampled_from([0, 1, 2**64 - 1, 2**128 - 1, 2**128 - 2**64, 7**60]), min_size=2))
def test_tallies_carry_through_all_words(numbers):
    search = Search("none.cu", {}, ROOTS, 1, None, bound=2**255)
    total = tallies.zeros(search)
    for number in numbers:
        words = np.frombuffer(number.to_bytes(32, "little"), "<u8").reshape(1, 4)
        total = tallies.merged(search, total, words)
    assert tallies.as_ints(total) == [sum(numbers)]


@pytest.mark.parametrize("first", [10, 10**10])
def test_the_budget_settles_on_the_launch_time(first):
    pace, rate = Pace.adaptive(first), 1e6
    for _ in range(12):
        pace.adapt(pace.budget, pace.budget / rate, 1e-4)
    assert pace.budget / rate == pytest.approx(LAUNCH_SECONDS, rel=0.1)


def test_policies_can_be_replaced_and_are_checked():
    graph, asked = oracles.random_graph(30, 0.6, 1), []

    def how(pending, idle):
        asked.append(idle)
        return donation.weighted(pending, idle, jobs_per_idle=2)

    options = {"backend": "emulate", "method": "enumerate", "warps": 64}
    eager = dumato.Balance(lambda idle, warps: idle > 0, how)
    assert dumato.count_cliques(graph, 5, balance=eager, **options) == len(
        oracles.cliques(graph, 5)
    )
    assert asked
    greedy = dumato.Balance(how_rebalance=lambda pending, idle: (pending + 1, pending + 1))
    with pytest.raises(dumato.InputError, match="how_rebalance"):
        dumato.count_cliques(graph, 5, balance=greedy, **options)
