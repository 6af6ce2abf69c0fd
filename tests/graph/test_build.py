import random

import numpy as np
import pytest

from dumato.errors import MachineError
from dumato.graph import build
from dumato.io.source import Block
from dumato.io.text.integers import Shape, parse_pairs
from tests.graph.oracle import edges_of, random_pairs, simple


@pytest.mark.parametrize("count", [0, 1, 7, 8, 9, 64, 900])
@pytest.mark.parametrize("spread", [1, 3, 2**50])
def test_steps_join_up(count, spread, monkeypatch):
    monkeypatch.setattr(build, "STEP", 8)
    chooser = random.Random(count)
    pairs = random_pairs(
        count, [chooser.randrange(-20 * spread, 20 * spread) for _ in range(60)], count
    )
    graph, _ = build.build_from_ids(build.split_edges(np.array(pairs, np.int64).reshape(-1, 2)))
    assert edges_of(graph) == simple(pairs)
    assert graph.ids.tolist() == sorted({end for pair in pairs for end in pair})


def test_a_size_past_memory_is_refused_before_allocating(read, monkeypatch):
    monkeypatch.setattr(build, "free_memory", lambda: 2**30)
    with pytest.raises(MachineError, match="2,000,000,000 vertices"):
        read("p edge 2000000000 0\n")


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
def test_the_fast_path_agrees_with_python_or_declines(separator, each_twin):
    chooser = random.Random(separator)
    odd = [
        "",
        "-",
        "-0",
        "07",
        "+1",
        "1.0",
        "1x",
        "#",
        '"1"',
        "1 1",
        "é",
        "\x0c",
        str(2**64),
        str(-(2**63) - 1),
    ]
    sound = ["0", "7", "-12", " 3 ", str(2**63 - 1), str(-(2**63)), str(2**64 - 1)]
    taken = 0
    for _ in range(1500):
        shape = Shape(separator, chooser.choice([(0, 1), (2, 0), (1, 2)]), chooser.choice([0, 3]))
        cells = [chooser.choices(sound * 8 + odd, k=chooser.choice([2, 3, 3, 3, 4])) for _ in "ab"]
        text = [separator.join(row) for row in cells]
        pairs = parse_pairs(Block(1, "\n".join([*text, ""]).encode()), shape)
        if pairs is not None:
            rows = [line.split(None if separator == " " else separator) for line in text]
            assert all(len(row) == shape.width for row in rows) or not shape.width
            expected = [[row[i].strip() for i in shape.columns] for row in rows]
            assert [list(map(str, pair)) for pair in pairs.tolist()] == expected
            taken += 1
    assert taken > 150
