"""Telling the user's `progress` callback how far a query is."""

from dumato.runtime.clock import Clock
from dumato.runtime.monitor import Runner
from dumato.runtime.options import Options
from dumato.runtime.placement import Placement
from dumato.runtime.stats import Progress, Stats

SECONDS_BETWEEN = 0.2


class ProgressMeter:
    def __init__(self, options: Options, clock: Clock, placement: Placement, stats: Stats) -> None:
        self._show, self._clock = options.get("progress"), clock
        self._placement, self._stats = placement, stats
        self._shown_at = 0.0
        #: The part of the whole query's progress that the current search makes.
        self.span = (0.0, 1.0)

    def update(self, runner: Runner) -> None:
        if self._show is None or self._clock.elapsed - self._shown_at < SECONDS_BETWEEN:
            return
        self._shown_at = self._clock.elapsed
        left = min(1.0, runner.share_left())
        start, end = self.span
        share, loads = end - (end - start) * left, self._placement.utilisation()
        self._show(Progress(share, self._stats.steps, *runner.activity(), loads))
