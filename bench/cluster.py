"""Two local threads against two single-thread Dask workers, and what a task costs.

python -m bench.cluster [--seconds 60]
"""

import argparse
import contextlib
import itertools
import time
from collections.abc import Iterator
from typing import Any, NamedTuple, Unpack
from unittest import mock

import psutil  # type: ignore[import-untyped]
from distributed.scheduler import heartbeat_interval

from bench.loopback_cluster import LoopbackCluster
from dumato.errors import TimeLimitError
from dumato.graph.generators import gnp
from dumato.graph.graph import Graph
from dumato.mining.cliques import count_cliques
from dumato.runtime.cluster import runner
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


class Usage(NamedTuple):
    seconds: float
    #: CPU seconds of the scheduler and of the client.
    cpu: tuple[float, float]


@contextlib.contextmanager
def usage_of(cluster: LoopbackCluster, into: list[Usage]) -> Iterator[None]:
    scheduler = psutil.Process(cluster.scheduler.pid)

    def now() -> tuple[float, float, float]:
        return time.perf_counter(), sum(scheduler.cpu_times()[:2]), time.process_time()

    before = now()
    yield
    seconds, *cpu = (end - start for start, end in zip(before, now(), strict=True))
    into.append(Usage(seconds, (cpu[0], cpu[1])))


def workers_fed(idle_load: float, heartbeat: float, task: float) -> int:
    """How many workers fill one thread, given its load with none and the CPU seconds of each
    heartbeat and task. Dask spaces heartbeats out as a cluster grows."""

    def load(workers: int) -> float:
        beats = heartbeat / heartbeat_interval(workers)
        return idle_load + workers * (beats + task / runner.LONGEST_SLICE)

    return next(workers for workers in itertools.count(1) if load(workers + 1) > 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="about how long the job takes")
    parser.add_argument("--vertices", type=int, help="the size of the graph, in place of --seconds")
    args = parser.parse_args()
    vertices, sample = args.vertices or vertices_for(args.seconds), args.seconds / 6

    # Each run gets a graph of its own, so that both pay for the ordering.
    expected, local = timed_count(gnp(vertices, DENSITY, seed=1), threads=2)
    usages: list[Usage] = []
    with LoopbackCluster() as cluster:
        time.sleep(sample / 5)
        with usage_of(cluster, usages):
            time.sleep(sample)
        cluster.add_worker()
        cluster.add_worker()
        cluster.wait_for_workers(2)
        timed_count(gnp(100, DENSITY, seed=1), client=cluster.client)  # Workers import dumato.
        count, remote = timed_count(gnp(vertices, DENSITY, seed=1), client=cluster.client)
        with usage_of(cluster, usages):
            time.sleep(sample)
        # A real run has too few tasks to tell their cost from the idling, so slices are cut short.
        hurried: dict[str, Any] = {}
        with (
            mock.patch.object(runner, "LONGEST_SLICE", 0.02),
            usage_of(cluster, usages),
            contextlib.suppress(TimeLimitError),
        ):
            graph = gnp(2 * vertices, DENSITY, seed=1)
            timed_count(graph, client=cluster.client, timeout=sample, report=hurried)
    if count != expected:
        raise SystemExit(f"the cluster counted {count:,}, and the local threads {expected:,}")

    alone, idle, busy = usages
    traffic = hurried["stats"]["cluster"]
    tasks = max(1, traffic["tasks"])
    idle_load = alone.cpu[0] / alone.seconds
    heartbeat = max(0, idle.cpu[0] / idle.seconds - idle_load) * heartbeat_interval(2) / 2
    scheduler, client = (seconds / tasks for seconds in busy.cpu)
    fed = min(workers_fed(idle_load, heartbeat, scheduler), workers_fed(0, 0, client))
    here, there = local["seconds"]["run"], remote["seconds"]["run"]
    print(f"{count:,} {K}-cliques in G({vertices}, {DENSITY})")
    print(f"two local threads      {here:9.2f} s")
    print(f"two workers            {there:9.2f} s, {here / there:.0%} of the local speed")
    print(f"tasks                  {remote['stats']['cluster']['tasks']:9,}")
    print(f"over {tasks:,} short tasks:")
    print(f"jobs sent, a task      {traffic['task_bytes'] / tasks:9,.0f} bytes")
    print(f"result, a task         {traffic['result_bytes'] / tasks:9,.0f} bytes")
    print(f"scheduler CPU, a task  {scheduler * 1e3:9.1f} ms, its idling included")
    print(f"client CPU, a task     {client * 1e3:9.1f} ms, its idling included")
    print(f"scheduler CPU, a heartbeat {heartbeat * 1e3:5.1f} ms; with no workers {idle_load:.1%}")
    print(f"estimate: {fed:,} workers with {runner.LONGEST_SLICE:.0f} s slices fill one of the two")


if __name__ == "__main__":
    main()
