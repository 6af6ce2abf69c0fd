"""The simulator's process. numba can only switch to it before `numba.cuda` is first imported."""

import contextlib
import os
import pickle
import subprocess
import sys
import weakref
from typing import Any

from dumato.errors import MachineError


def _end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass  # Leaving the block closes the pipes.
    process.wait()


class Child:
    """It holds no state, so `close` may kill it. If this process dies, it reads EOF and ends."""

    def __init__(self) -> None:
        settings = {"NUMBA_ENABLE_CUDASIM": "1", "PYTHONPATH": os.pathsep.join(map(str, sys.path))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "dumato.backends.sim.launcher"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings,
            # Ctrl-C is for the parent, which may want this launch finished for a checkpoint.
            start_new_session=True,
        )
        self.close = weakref.finalize(self, _end, self._process)
        self.ask(None)

    def ask(self, request: Any) -> Any:
        """Send a request, unless it is None, and wait for the next answer."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            if request is not None:
                pickle.dump(request, requests)
                requests.flush()
            return pickle.load(answers)
        except BaseException as error:
            self.close()
            if isinstance(error, EOFError | BrokenPipeError | pickle.UnpicklingError):
                raise MachineError(
                    "the simulator's process ended early; its own error, if any, is on stderr"
                ) from None
            raise
