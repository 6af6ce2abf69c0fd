"""A query's time: how much has passed, and whether its limit has."""

import math
import time

from dumato.errors import TimeLimitError
from dumato.native.cache import compile_seconds
from dumato.runtime.options import Options, seconds


class Clock:
    def __init__(self, options: Options) -> None:
        self._started, self._compiled_before = time.perf_counter(), compile_seconds()
        self._limit = seconds("timeout", options.get("timeout"), math.inf)
        self._is_resumable = options.get("checkpoint") is not None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def has_limit(self) -> bool:
        return self._limit < math.inf

    @property
    def is_late(self) -> bool:
        return self.elapsed >= self._limit

    def check(self) -> None:
        if self.is_late:
            mend = "run it again to go on" if self._is_resumable else "a checkpoint would keep it"
            raise TimeLimitError(f"the time limit passed with the search unfinished; {mend}")

    def summary(self) -> dict[str, float]:
        """The `seconds` of a report."""
        compiled = compile_seconds() - self._compiled_before
        return {"compile": compiled, "run": self.elapsed - compiled}
