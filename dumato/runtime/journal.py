"""What a query has done so far, kept in step with its checkpoint and its listing."""

import json
import os
from collections.abc import Callable
from typing import Any, TypeVar

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.graph.graph import Graph, fingerprint
from dumato.notes import note
from dumato.runtime import checkpoint, jobs, tallies
from dumato.runtime.checkpoint import Checkpoint, Stage
from dumato.runtime.clock import Clock
from dumato.runtime.listing import Listing, partial_path
from dumato.runtime.options import Options, seconds
from dumato.runtime.search import Search

T = TypeVar("T")

CHECKPOINT_SECONDS = 10.0


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(value))


class Journal:
    def __init__(self, graph: Graph, query: Any, options: Options, clock: Clock) -> None:
        self._path, self._clock = options.get("checkpoint"), clock
        self._interval = seconds(
            "checkpoint_interval", options.get("checkpoint_interval"), CHECKPOINT_SECONDS
        )
        self._saved_at, self._stage_count = 0.0, 0
        self._listing: Listing | None = None
        self._snapshots: dict[str, Callable[[], Any]] = {}
        self._state = Checkpoint("", query)
        if self._path is not None:
            self._state = _resumed(self._path, fingerprint(graph), _as_json(query))

    @property
    def is_resumable(self) -> bool:
        return self._path is not None

    @property
    def is_save_due(self) -> bool:
        return self._clock.elapsed - self._saved_at >= self._interval

    @property
    def listed_rows(self) -> int:
        return self._state.listed_rows

    def count_rows(self, count: int) -> None:
        self._state.listed_rows += count

    def decide(self, name: str, choose: Callable[[], T], before: T | None) -> T:
        if name not in self._state.decisions:
            is_older = before is not None and self._stage_count < len(self._state.stages)
            self._state.decisions[name] = before if is_older else choose()
        decision: T = self._state.decisions[name]
        return decision

    def keep(self, name: str, snapshot: Callable[[], T]) -> T | None:
        self._snapshots[name] = snapshot
        return self._state.decisions.get(name)

    def settle(self, name: str, value: Any) -> None:
        self._state.decisions[name] = value
        self._state.stages.clear()
        self._stage_count = 0

    def next_stage(self, search: Search) -> Stage:
        """How far the query's next search has come: nowhere, unless a checkpoint says more."""
        stages, identity = self._state.stages, [search.kernel, search.identity]
        self._stage_count += 1
        if self._stage_count > len(stages):
            stage = Stage(identity, tallies.zeros(search), jobs.whole_search(search.roots))
            if self.is_resumable:
                stages.append(stage)
            return stage
        stage = stages[self._stage_count - 1]
        if (
            stage.identity != _as_json(identity)
            or stage.tallies.shape != (search.counters, search.words)
            or not jobs.fits(stage.jobs, search)
        ):
            raise checkpoint.refusal(self._path or "", "holds jobs that do not fit this search")
        return stage

    def open_listing(self, path: StrPath, header: bytes) -> Listing:
        taken = (os.path.realpath(path), partial_path(path))
        if self._path is not None and os.path.realpath(self._path) in taken:
            raise InputError("the listing and the checkpoint need a file each")
        on_stall = self._clock.check if self._clock.has_limit else None
        self._listing = Listing(path, header, self._state, self.is_resumable, on_stall)
        return self._listing

    def save(self) -> None:
        if self._path is not None:
            if self._listing:
                self._listing.flush()
            self._state.decisions |= {name: take() for name, take in self._snapshots.items()}
            checkpoint.save(self._state, self._path)
            self._saved_at = self._clock.elapsed

    def close(self, *, is_complete: bool) -> None:
        try:
            if is_complete:
                self.save()
                if self._listing:
                    self._listing.complete()
        finally:
            if self._listing:
                self._listing.abandon()


def _resumed(path: StrPath, graph: str, query: Any) -> Checkpoint:
    state = checkpoint.resume(path, graph, query)
    if state is None:
        # Saving at once shows a path that cannot be written before any work is at stake.
        checkpoint.save(state := Checkpoint(graph, query), path)
    else:
        note(f"resuming from {os.fspath(path)}")
    return state
