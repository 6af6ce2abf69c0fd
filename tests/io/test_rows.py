import csv
import io
import itertools

import numpy as np
import pytest

from dumato.io.loading import load
from dumato.io.text.rows import RowFormatter
from dumato.io.writing import save
from tests.graph.oracle import edges_of

FORMULAS = ["=1+1", "+x", "-x", "@x", "'=guarded"]


def path_through(ids):
    return load(list(itertools.pairwise(ids)))


def parsed(data):
    return list(csv.reader(io.StringIO(data.decode(), newline="")))


@pytest.mark.parametrize("width", [2, 5, 3000])
@pytest.mark.parametrize(
    "ids",
    [
        [-(2**63), -10, -1, 0, 9, 10, 2**63 - 1],
        [0, 10**19, 2**64 - 1],
        ["a,b", 'say "hi"', "two\nlines", " pad ", "007", "-5", "漢", "plain"],
        [(0, 1), (1, 1), 2.5],
    ],
)
def test_rows_parse_back_to_the_ids(ids, width, each_twin):
    graph = path_through(ids)
    rows = np.random.default_rng(width).integers(-1, len(ids), (width, 9), np.int32).T
    expected = [["" if v < 0 else str(graph.ids[v]) for v in row] for row in rows.tolist()]
    assert parsed(RowFormatter(graph).format(rows)) == expected
    assert RowFormatter(graph).format(rows[:0]) == b""


def test_integers_of_every_length(each_twin):
    ids = sorted({10**n + d for n in range(20) for d in (-1, 0, 1)} | {7**n for n in range(23)})
    ids = sorted({*ids, *range(0, 10**8, 9973)})
    written = RowFormatter(path_through(ids)).format(np.arange(len(ids), dtype=np.int32)[:, None])
    assert written.decode().split() == list(map(str, ids))


def test_formulas_stay_text_and_load_back(tmp_path):
    graph = path_through(FORMULAS)
    cells = parsed(RowFormatter(graph).format(np.arange(5, dtype=np.int32)[None]))
    assert cells == [[f"'{name}" for name in sorted(FORMULAS)]]
    save(graph, tmp_path / "g.csv")
    assert edges_of(load(tmp_path / "g.csv")) == edges_of(graph)


@pytest.mark.parametrize("ids", [[-4, 7, 2**40], ["a", "b,c", "d"]])
def test_values_of_any_size(ids):
    for values in ([0, 2**200, 5], np.array([1, 2, 2**63], np.uint64)):
        written = b"".join(RowFormatter(path_through(ids)).format_values(values))
        assert parsed(written) == [[str(v), str(n)] for v, n in zip(ids, values, strict=True)]


def test_an_index_past_the_vertices_is_not_followed(each_twin):
    with pytest.raises(IndexError):
        RowFormatter(path_through([1, 2])).format(np.array([[0, 2]], np.int32))
