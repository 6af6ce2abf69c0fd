"""A cluster as the place where a query's searches run."""

from typing import Any

from dumato.runtime.cluster.link import Link
from dumato.runtime.cluster.runner import ClusterRunner
from dumato.runtime.jobs import Jobs
from dumato.runtime.monitor import Runner, Tuning
from dumato.runtime.options import Options
from dumato.runtime.search import Search
from dumato.runtime.stats import Stats


class ClusterPlacement:
    def __init__(self, options: Options) -> None:
        self._link = Link.open(options)
        # Unless the CPU is named, a GPU may join at any time.
        self.has_dense_scratch = options.get("backend") == "cpu"

    @property
    def backend(self) -> str:
        return self._link.backend

    def supports(self, kernel: str) -> bool:
        return True

    def start(self, search: Search, tuning: Tuning, stats: Stats, jobs: Jobs) -> Runner:
        return ClusterRunner(self._link, search, tuning, stats, jobs)

    def utilisation(self) -> str:
        return ""

    def summary(self) -> dict[str, Any]:
        return self._link.summary()

    def close(self) -> None:
        self._link.close()
