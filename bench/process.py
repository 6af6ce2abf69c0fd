"""Running one program and watching it: when each line came, and its peak memory."""

import json
import os
import pty
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from dumato.cli.report import TIMED_OUT

# Unlike getrusage's, this peak does not start from the parent's.
_DUMATO = """
import sys
from dumato.cli.main import program
status = program()
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0], flush=True)
sys.exit(status)
"""


class Timing(NamedTuple):
    #: The search alone, as the program reports it, and the whole process.
    run: float
    whole: float
    #: None where the program prints none that can be compared.
    answer: Any = None
    #: It was stopped, so it takes at least this long.
    timed_out: bool = False


class DumatoRun(NamedTuple):
    fields: dict[str, Any]
    whole: float
    peak_bytes: int

    @property
    def run(self) -> float:
        return float(self.fields["seconds"]["run"])


def run_dumato(*arguments: object, repeats: int = 1) -> DumatoRun:
    """The median of `repeats` fresh processes, by search time. A run that compiled is redone."""
    runs: list[DumatoRun] = []
    command = [sys.executable, "-c", _DUMATO, *map(str, arguments), "--json"]
    for attempt in range(repeats + 1):
        start = time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True)
        whole = time.perf_counter() - start
        if done.returncode not in (0, TIMED_OUT):
            raise SystemExit(f"dumato {arguments} failed: {done.stderr}")
        fields, peak = done.stdout.splitlines()
        if attempt or "compiling" not in done.stderr:
            runs.append(DumatoRun(json.loads(fields), whole, int(peak) * 1024))
        if len(runs) == repeats or (runs and whole > 5):
            break
    if "run" in runs[0].fields.get("seconds", {}):
        runs.sort(key=lambda run: run.run)
    return runs[len(runs) // 2]


class Transcript(NamedTuple):
    lines: list[tuple[float, str]]
    whole: float

    @property
    def text(self) -> str:
        return "".join(line for _, line in self.lines)

    def time_of(self, start: str) -> float:
        return next(seconds for seconds, line in self.lines if line.startswith(start))


def transcript(
    command: Sequence[object], folder: Path, environment: Mapping[str, str], limit: float
) -> Transcript | None:
    """None if it passes the limit. A terminal makes C programs flush each line as they print it."""
    ours, theirs = pty.openpty()
    start, lines = time.perf_counter(), []
    with subprocess.Popen(
        list(map(str, command)),
        cwd=folder,
        env=os.environ | environment,
        stdout=theirs,
        stderr=theirs,
    ) as process:
        os.close(theirs)
        stopper = threading.Timer(limit, process.kill)
        stopper.start()
        with open(ours, errors="replace") as output:
            try:
                for line in output:
                    lines.append((time.perf_counter() - start, line))
            except OSError:  # The end of a terminal's output.
                pass
        stopper.cancel()
    result = Transcript(lines, time.perf_counter() - start)
    if process.returncode and result.whole < limit:
        raise SystemExit(f"{command[0]} failed:\n{result.text}")
    return None if process.returncode else result
