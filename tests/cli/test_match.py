import math

import dumato
from tests.cli.test_commands import CLUB, KARATE, rows, run  # noqa: F401


def test_each_pattern_has_its_own_time_limit(run, tmp_path):  # noqa: F811
    dumato.save(dumato.gnp(300, 0.5, seed=1), tmp_path / "g.bin")
    (folder := tmp_path / "queries").mkdir()
    (folder / "q1").write_text("cycle40")
    (folder / "q2").write_text("0")
    answer = run("match --patterns queries g.bin --timeout 0.2 --json", status=3)
    endless, quick = answer["patterns"]
    assert (endless["pattern"], endless["complete"], "count" in endless) == ("q1", False, False)
    assert (quick["count"], quick["complete"], answer["complete"]) == (300, True, False)


def test_the_graphs_of_one_file(run, tmp_path):  # noqa: F811
    (tmp_path / "g.lg").write_text("t # 0\nv 0 a\nv 1 b\nv 2 b\ne 0 1\ne 0 2\n")
    (tmp_path / "q").write_text(
        "t 0 3\nv 0 b\nv 1 a\nv 2 b\ne 0 1\ne 1 2\nt 1 2\nv 0 b\nv 1 b\ne 0 1"
    )
    for flags, field, expected in [
        ("", "count", [1, 0]),
        ("--embeddings", "count", [2, 0]),
        ("--exists", "exists", [True, False]),
    ]:
        answer = run(f"match --patterns q g.lg --json {flags}")
        assert [entry[field] for entry in answer["patterns"]] == expected


def test_per_vertex(run):  # noqa: F811
    answer = run("match --pattern wedge --per-vertex held.csv --json", CLUB)
    degree = KARATE.degree
    centred = {x: math.comb(degree[x], 2) for x in KARATE}
    assert answer["count"] == sum(centred.values())
    held = [centred[x] + sum(degree[y] - 1 for y in KARATE[x]) for x in KARATE]
    assert sorted(int(count) for _, count in rows("held.csv")[1:]) == sorted(held)
    assert "--limit" in run("match --pattern wedge --per-vertex - --limit 3", CLUB, status=2)[1]


def test_arcs_need_a_directed_graph(run, tmp_path):  # noqa: F811
    (tmp_path / "g.csv").write_text("source,target,sign\na,b,+\nb,c,-\na,c,+\n")
    assert "--directed" in run("match --pattern 030T g.csv", status=2)[1]
    out, err = run("match --pattern 0>1[+],1>2[-] g.csv --directed --edge-labels sign --list -")
    assert out.split() == ["v0,v1,v2", "a,b,c"]
    assert "ignore" not in err
