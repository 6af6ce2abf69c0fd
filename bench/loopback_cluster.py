"""A Dask scheduler and workers as processes of their own, with every port on 127.0.0.1."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

_PORTS = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
_START_SECONDS = 60


class LoopbackCluster:
    """Use it as a context manager, which kills whatever it has started."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._processes: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> Self:
        import distributed

        contact = Path(self._folder.name, "scheduler.json")
        try:
            self.scheduler = self._start("scheduler", "--port=0", f"--scheduler-file={contact}")
            deadline = time.monotonic() + _START_SECONDS
            while not (contact.exists() and contact.read_text().endswith("}")):
                if self.scheduler.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("the scheduler did not start")
                time.sleep(0.02)
            self.address: str = json.loads(contact.read_text())["address"]
            client_type: Any = distributed.Client
            self.client = client_type(self.address, set_as_default=False)
        except BaseException:
            self.__exit__()
            raise
        return self

    def _start(self, *arguments: str, env: Mapping[str, str] = {}) -> subprocess.Popen[bytes]:
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *_PORTS],
            cwd=self._folder.name,
            env={**os.environ, "DASK_TEMPORARY_DIRECTORY": self._folder.name, **env},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        self._processes.append(process)
        return process

    def add_worker(self, threads: int = 1, **env: str) -> subprocess.Popen[bytes]:
        """It joins a moment later. With no nanny, it stays dead once it is killed."""
        env.setdefault("PYTHONPATH", str(Path(__file__).resolve().parent.parent))
        return self._start("worker", self.address, "--no-nanny", f"--nthreads={threads}", env=env)

    def kill_workers(self) -> None:
        for process in self._processes[1:]:
            process.kill()

    def wait_for_workers(self, count: int) -> None:
        """Until exactly so many have joined, which may take some to leave."""
        deadline = time.monotonic() + _START_SECONDS
        while len(self.client.nthreads()) != count:
            if time.monotonic() > deadline:
                raise RuntimeError(f"the cluster did not come to {count} workers")
            time.sleep(0.02)

    def __exit__(self, *_: object) -> None:
        try:
            if hasattr(self, "client"):
                self.client.close()
        finally:
            for process in self._processes:
                process.kill()
                process.wait()
            self._folder.cleanup()
