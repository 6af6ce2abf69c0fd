import contextlib
import shutil
from collections import Counter

import networkx as nx
import pytest

import dumato
from dumato.runtime import session
from dumato.runtime.pace import Pace
from tests import searches
from tests.cases import read_rows
from tests.cases.largest_cliques import hidden_clique
from tests.support import ROOT


def sizes_of(graph, least=1):
    return Counter(size for size in map(len, nx.find_cliques(graph)) if size >= least)


def test_the_tree_is_walked_once_and_the_header_fits_the_largest(backend, tmp_path, monkeypatch):
    graph, path, kernels, start = (
        hidden_clique(0),
        tmp_path / "rows.csv",
        [],
        session.Session._start,
    )
    monkeypatch.setattr(
        session.Session, "_start", lambda *a: kernels.append(a[1].kernel) or start(*a)
    )
    expected = sizes_of(graph, 10)
    assert dumato.write_maximal_cliques(graph, path, min_size=10, backend=backend) == expected
    assert Counter(map(len, read_rows(path))) == expected
    assert path.read_text().split()[0].split(",") == [f"v{i}" for i in range(max(expected))]
    assert kernels.count("cliques/maximal.cu") == 1


@pytest.mark.parametrize("graph", [nx.Graph(), nx.path_graph(3)])
def test_none_is_large_enough(graph, tmp_path):
    assert dumato.write_maximal_cliques(graph, tmp_path / "rows.csv", min_size=3) == {}
    assert (tmp_path / "rows.csv").read_text() == "v0\n"


def test_the_sizes_include_the_rows_of_earlier_runs(tmp_path, monkeypatch):
    tuning, changes = session.checked_tuning, {"pace": Pace(20_000, 1, is_fixed=True)}
    monkeypatch.setattr(session, "checked_tuning", lambda o: tuning(o)._replace(**changes))
    graph, path, answers, runs = hidden_clique(0), tmp_path / "rows.csv", [], 0
    options = {"checkpoint": tmp_path / "state", "timeout": 0, "backend": "cpu", "threads": 1}
    while len(answers) < 2:
        runs += 1
        with contextlib.suppress(dumato.TimeLimitError):
            answers.append(dumato.write_maximal_cliques(graph, path, **options))
    assert runs > 5 and answers == [sizes_of(graph)] * 2
    assert Counter(map(len, read_rows(path))) == answers[0]


def test_a_checkpoint_that_counted_first_gives_the_sizes(tmp_path):
    name = "listed maximal cliques"
    shutil.unpack_archive(ROOT / "tests" / "fixtures" / "checkpoints-v1.zip", tmp_path)
    graph, folder = searches.loaded_graph(name, 0), tmp_path / name
    sizes = dumato.write_maximal_cliques(
        graph, folder / "rows.csv", checkpoint=folder / "checkpoint"
    )
    assert sizes == sizes_of(searches.graph_of(name, 0))
