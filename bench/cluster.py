"""Two local threads against two single-thread Dask workers, and what a task costs.

python -m bench.cluster [--seconds 60]
"""

import argparse
import time
from typing import Any, Unpack

import psutil  # type: ignore[import-untyped]

from bench.loopback_cluster import LoopbackCluster
from dumato.graph.generators import gnp
from dumato.graph.graph import Graph
from dumato.mining.cliques import count_cliques
from dumato.runtime.cluster.runner import LONGEST_SLICE
from dumato.runtime.options import Options

K, DENSITY = 8, 0.5
#: The time of the search grows about as this power of the vertices.
_GROWTH = 6.0


def timed_count(graph: Graph, **options: Unpack[Options]) -> tuple[int, dict[str, Any]]:
    report: dict[str, Any] = {}
    named: Options = {"backend": "cpu", "report": report, **options}
    return count_cliques(graph, K, **named), report


def vertices_for(seconds: float) -> int:
    """The size of graph that takes two local threads about so long."""
    vertices = 200
    while True:
        taken = timed_count(gnp(vertices, DENSITY, seed=1), threads=2)[1]["seconds"]["run"]
        if taken > seconds / 30:
            return int(vertices * (seconds / taken) ** (1 / _GROWTH))
        vertices += vertices // 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="about how long the job takes")
    parser.add_argument("--vertices", type=int, help="the size of the graph, in place of --seconds")
    args = parser.parse_args()
    vertices = args.vertices or vertices_for(args.seconds)
    # Each run gets a graph of its own, so that both pay for the ordering.
    expected, local = timed_count(gnp(vertices, DENSITY, seed=1), threads=2)
    graph = gnp(vertices, DENSITY, seed=1)

    with LoopbackCluster() as cluster:
        cluster.add_worker()
        cluster.add_worker()
        cluster.wait_for_workers(2)
        timed_count(gnp(100, DENSITY, seed=1), client=cluster.client)  # Workers import dumato.
        scheduler = psutil.Process(cluster.scheduler.pid)

        def cpu_seconds() -> tuple[float, float]:
            return sum(scheduler.cpu_times()[:2]), time.process_time()

        before = cpu_seconds()
        count, remote = timed_count(graph, client=cluster.client)
        after = cpu_seconds()
    if count != expected:
        raise SystemExit(f"the cluster counted {count:,}, and the local threads {expected:,}")

    here, there = local["seconds"]["run"], remote["seconds"]["run"]
    traffic = remote["stats"]["cluster"]
    tasks = traffic["tasks"]
    costs = [(end - start) / tasks for start, end in zip(before, after, strict=True)]
    print(f"{count:,} {K}-cliques in G({vertices}, {DENSITY})")
    print(f"two local threads      {here:9.2f} s")
    print(f"two workers            {there:9.2f} s, {here / there:.0%} of the local speed")
    print(f"tasks                  {tasks:9,}")
    print(f"jobs sent, a task      {traffic['task_bytes'] / tasks:9,.0f} bytes")
    print(f"result, a task         {traffic['result_bytes'] / tasks:9,.0f} bytes")
    print(f"scheduler CPU, a task  {costs[0] * 1e3:9.1f} ms, its idling included")
    print(f"client CPU, a task     {costs[1] * 1e3:9.1f} ms, its idling included")
    print(f"estimate: {LONGEST_SLICE / max(costs):.0f} workers keep one of the two fully busy")


if __name__ == "__main__":
    main()
