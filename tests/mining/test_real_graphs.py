"""The published answers for real graphs. The slowest cells are checked by bench/ instead."""

import functools
import math

import numpy as np
import pytest

import dumato
from tests.support import SHARED, expected_answers, needs_shared

pytestmark = needs_shared
ANSWERS = expected_answers()
CITESEER = "citeseer.edgelist"


@functools.cache
def graph(name):
    return dumato.load(SHARED / "graphs" / name)


def having(key):
    return [name for name, answers in ANSWERS.items() if key in answers]


def motif_counts(name, k, **options):
    expected = {dumato.Pattern(m["edges"]): m["count"] for m in ANSWERS[name]["motifs"][str(k)]}
    found = dumato.count_motifs(graph(name), k, **options)
    return {m: count for m, count in found.items() if count}, {
        m: c for m, c in expected.items() if c
    }


@pytest.mark.parametrize("name", having("cliques"))
def test_cliques(name):
    for k, count in ANSWERS[name]["cliques"].items():
        assert dumato.count_cliques(graph(name), int(k)) == count


@pytest.mark.parametrize("name", having("maximal_cliques"))
def test_maximal_cliques(name):
    found = dumato.count_maximal_cliques(graph(name))
    assert {str(size): count for size, count in found.items()} == ANSWERS[name]["maximal_cliques"]


@pytest.mark.parametrize("name", having("match"))
def test_matches(name):
    for pattern, count in ANSWERS[name]["match"].items():
        assert dumato.count_matches(graph(name), pattern) == count, pattern


@pytest.mark.parametrize("name", having("motifs"))
@pytest.mark.thorough
def test_motifs(name):
    for k in map(int, ANSWERS[name]["motifs"]):
        for method in ["auto", *["oblivious"] * (name == CITESEER and k < 7)]:
            found, expected = motif_counts(name, k, method=method)
            assert found == expected


def test_citeseer_on_the_gpu_branch(backend):
    answers, citeseer = ANSWERS[CITESEER], graph(CITESEER)
    for k, count in answers["cliques"].items():
        for method in ("enumerate", "pivot"):
            assert dumato.count_cliques(citeseer, int(k), method=method, backend=backend) == count
    for pattern, count in answers["match"].items():
        assert dumato.count_matches(citeseer, pattern, backend=backend) == count, pattern


@pytest.mark.parametrize("size", [8, 16])
def test_stars_on_a_hub(backend, size):
    github = graph("musae-github.csv")
    expected = sum(math.comb(degree, size - 1) for degree in np.diff(github.offsets).tolist())
    assert dumato.count_matches(github, f"star{size}", backend=backend) == expected


def test_frequent_subgraphs():
    answers, citeseer = ANSWERS["citeseer.lg"], graph("citeseer.lg")
    expected = {
        dumato.Pattern(p["edges"] + "".join(f" {v}:{x}" for v, x in enumerate(p["labels"]))): p[
            "support"
        ]
        for p in answers["fsm_support_100_up_to_3_edges"]
    }
    assert dumato.frequent_subgraphs(citeseer, 100, 3) == expected
    for support, edges in ((100, 4), (200, 5)):
        found = dumato.frequent_subgraphs(citeseer, support, edges)
        largest = sorted(s for pattern, s in found.items() if len(pattern.edges) == edges)
        assert largest == answers[f"fsm_supports_at_least_{support}_with_{edges}_edges"]
