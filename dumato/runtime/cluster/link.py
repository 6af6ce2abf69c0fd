"""One query's link to a Dask cluster: the client, the workers, and what each of them holds.

Only `connect` waits for the network. All else runs on the client's event loop and is polled, so
that Ctrl-C and time limits work whatever state the cluster is in.
"""

import asyncio
import concurrent.futures
import contextlib
import dataclasses
import io
import logging
import threading
import time
import uuid
import warnings
import weakref
from collections import Counter
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.backends.abi import Scalar
from dumato.backends.choice import BACKENDS
from dumato.backends.device import as_bytes
from dumato.errors import InputError, MachineError, install_hint
from dumato.native.cache import compiling
from dumato.notes import note
from dumato.runtime.cluster.worker import kernel_digest, pack
from dumato.runtime.monitor import Tuning
from dumato.runtime.options import Options, one_of
from dumato.runtime.search import Search
from dumato.version import __version__

#: A `distributed.Future`: a value on a worker, which lives as long as this handle.
Remote = Any
Call = concurrent.futures.Future[Any]

CONNECT_SECONDS = 3.0
_CLOSE_SECONDS = 0.4
#: Between roll calls: a part of the time so far, within these bounds.
_ROLL_CALL_SHARE, _SHORTEST_ROLL_CALL, _LONGEST_ROLL_CALL = 1 / 32, 0.25, 2.0
#: No worker has this Dask resource, so a task that needs it waits for ever.
_UNMET_NEED = {"dumato-wants-more-workers": 1}
_MOST_ASKED_THREADS = 4096
#: Work that is lost this often in a row is taken to be what kills the workers.
MOST_LOSSES = 10
#: Smaller arrays travel inside the description of their search.
_INLINE_BYTES = 1024


def _entry_point() -> Callable[..., Any]:
    """A local function is pickled by value. So the scheduler needs no dumato, and a worker with
    the wrong one says so before it unpickles anything of ours."""

    def dumato_task(version: str, *arguments: Any) -> Any:
        import dumato

        if dumato.__version__ != version:
            raise ImportError(f"it has dumato {dumato.__version__}")
        from dumato.runtime.cluster.worker import perform

        return perform(*arguments)

    return dumato_task


def _key(task: str) -> str:
    return f"dumato_{task}-{uuid.uuid4().hex}"


def connect(target: Any) -> Any:
    """The `distributed.Client` that `target` is, or a new one for the address that it is."""
    try:
        with compiling():
            import distributed
    except ImportError:
        raise MachineError(f"a cluster needs Dask; {install_hint('cluster')}") from None
    client_type: Any = distributed.Client
    if isinstance(target, client_type) and not target.asynchronous:
        return target
    if not (isinstance(target, str) and target.strip()):
        raise InputError(f"client must be an address or a blocking Dask Client, not {target!r}")
    try:
        with warnings.catch_warnings(record=True) as warned:
            client = client_type(target, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"cannot use the scheduler address {target!r} ({error}); one looks like tcp://host:8786"
        ) from None
    except Exception as error:
        cause = "" if isinstance(error, OSError) else f" ({type(error).__name__}: {error})"
        raise MachineError(
            f"no Dask scheduler answers at {target}{cause}; check the address, and that it runs"
        ) from None
    if any(warning.category.__name__ == "VersionMismatchWarning" for warning in warned):
        note("the cluster's Python, Dask or NumPy differs from this one; tasks may fail")
    return client


class Parcel:
    """A search made ready to travel: a short description, and the large arrays that it names."""

    def __init__(self, search: Search, tuning: Tuning) -> None:
        import cloudpickle  # type: ignore[import-untyped]

        arrays: list[NDArray[Any]] = []

        class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
            def persistent_id(self, value: Any) -> int | None:
                if not isinstance(value, np.ndarray) or value.nbytes < _INLINE_BYTES:
                    return None
                arrays.append(value)
                return len(arrays) - 1

        stream = io.BytesIO()
        Pickler(stream).dump((dataclasses.replace(search, identity=None), tuning))
        self.arrays, self.arguments = arrays, pack((stream.getvalue(), kernel_digest(search)))
        self._args = search.args
        self._scalars = {name: v for name, v in search.args.items() if isinstance(v, Scalar)}

    def changed_scalars(self) -> dict[str, Any]:
        """Such as a bound that the reader of the rows has raised since."""
        return {
            name: self._args[name] for name, v in self._scalars.items() if self._args[name] != v
        }


@dataclass
class _SharedArray:
    """An array goes to one worker, and the others fetch it from their peers."""

    array: weakref.ref[NDArray[Any]]
    upload: Call | None = None
    failed_uploads: int = 0
    #: By worker.
    kept: dict[str, Remote] = field(default_factory=dict)


class Link:
    def __init__(self, client: Any, options: Options) -> None:
        self._client, self._options = client, options
        self._is_own_client = client is not options["client"]
        self._entry = _entry_point()
        self._stations: dict[str, Remote] = {}
        self._arrays: dict[int, _SharedArray] = {}
        self._roll_call: Call | None = None
        self._opened_at, self._next_roll_call = time.perf_counter(), 0.0
        self._asked_threads: list[Remote] = []
        self._last_recall: Call | None = None
        #: Workers that get no jobs until they have found time for this empty task.
        self.set_aside: dict[str, Remote] = {}
        #: The threads of each running worker, by its address.
        self.workers: dict[str, int] = {}
        #: The backend of each worker whose results were merged.
        self.backends: dict[str, str] = {}
        self.device_counters: Counter[str] = Counter()
        self.traffic = dict.fromkeys(
            ("tasks", "lost_tasks", "task_bytes", "result_bytes", "array_bytes"), 0
        )

    @classmethod
    def open(cls, options: Options) -> "Link":
        if one_of("backend", options.get("backend", "auto"), BACKENDS) == "sim":
            raise InputError("the sim backend does not run on a cluster; use another")
        return cls(connect(options["client"]), options)

    @property
    def backend(self) -> str:
        """What ran, such as `cpu+cuda`; what was asked for, if nothing did."""
        return "+".join(sorted(set(self.backends.values()))) or self._options.get("backend", "auto")

    def summary(self) -> dict[str, Any]:
        """The cluster's part of the report's `stats`."""
        cluster = {"workers": dict(Counter(self.backends.values())), **self.traffic}
        counted = {"emulator": dict(self.device_counters)} if self.device_counters else {}
        return {"cluster": cluster, **counted}

    def in_background(self, start: Callable[[], Awaitable[Any]]) -> Call:
        async def call() -> Any:
            return await start()

        return asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)

    def refresh(self) -> None:
        """Bring `workers` up to date, and let go of arrays that no search can name again."""
        call = self._roll_call
        has_failed = call and call.done() and (call.cancelled() or call.exception())
        if has_failed or self._client.status != "running":
            raise MachineError("the connection to the Dask scheduler is lost; check that it runs")
        if call and call.done():
            self._roll_call, running = None, call.result()
            for address in self.workers.keys() - running.keys():
                note(f"worker {address} has left or paused; its jobs go to the others")
                self.forget(address)
            self.workers = running
        elif not call and (now := time.perf_counter()) >= self._next_roll_call:
            pause = (now - self._opened_at) * _ROLL_CALL_SHARE
            self._next_roll_call = now + min(max(pause, _SHORTEST_ROLL_CALL), _LONGEST_ROLL_CALL)
            # Unlike `Client.nthreads`, this leaves out paused and retiring workers.
            self._roll_call = self.in_background(lambda: self._client.scheduler.ncores_running())
        self._arrays = {key: a for key, a in self._arrays.items() if a.array() is not None}
        self.set_aside = {w: task for w, task in self.set_aside.items() if not task.done()}

    def forget(self, address: str) -> None:
        """If the next roll call still finds the worker, it starts afresh."""
        kept = (shared.kept for shared in self._arrays.values())
        for by_worker in (self.workers, self._stations, self.set_aside, *kept):
            by_worker.pop(address, None)

    def put_aside(self, address: str) -> None:
        if address not in self.set_aside:
            self.set_aside[address] = self.submit(address, "answer", pack(()))

    def ask_for_threads(self, count: int) -> None:
        """An adaptive cluster grows by the tasks that wait, and ours wait here, not in its
        scheduler. So stand-ins wait there, named as slices so that Dask takes them for as long."""
        missing = min(count, _MOST_ASKED_THREADS) - len(self._asked_threads)
        if missing > 0:
            keys = [_key("slice") for _ in range(missing)]
            self._asked_threads += self._client.map(
                abs, range(missing), key=keys, resources=_UNMET_NEED
            )

    def recall(self, workers_by_ticket: Mapping[str, str]) -> None:
        """Have these slices end early. The word goes past the workers' queues."""
        if workers := list(self.workers.keys() & workers_by_ticket.values()):
            message = (self._entry, __version__, "recall", pack((list(workers_by_ticket),)))
            self._last_recall = self.in_background(
                lambda: self._client.run(*message, workers=workers, on_error="ignore")
            )

    def submit(self, address: str, task: str, arguments: bytes, *inputs: Remote) -> Remote:
        """Have one worker do a task of worker.py."""
        return self._client.submit(
            self._entry, __version__, task, arguments, *inputs, key=_key(task), workers=[address]
        )

    def install(self, address: str, parcel: Parcel) -> Remote | None:
        """The search on a worker, or None while its arrays are on their way to the cluster."""
        kept = [self._kept(address, array) for array in parcel.arrays]
        if any(remote is None for remote in kept):
            return None
        if address not in self._stations:
            get = self._options.get
            threads = get("threads") or self.workers[address]
            settings = pack((address, get("backend", "auto"), threads, get("devices")))
            self._stations[address] = self.submit(address, "open", settings)
        return self.submit(address, "install", parcel.arguments, self._stations[address], *kept)

    def _kept(self, address: str, array: NDArray[Any]) -> Remote | None:
        shared = self._arrays.get(id(array))
        if shared is None or shared.array() is not array:
            shared = self._arrays[id(array)] = _SharedArray(weakref.ref(array))
        if address not in shared.kept and (source := self._uploaded(shared, array)) is not None:
            form = pack((array.dtype, array.shape))
            shared.kept[address] = self.submit(address, "keep", form, source)
        return shared.kept.get(address)

    def _uploaded(self, shared: _SharedArray, array: NDArray[Any]) -> Remote | None:
        """Dask cannot recompute scattered data, so it is sent again if its holders are gone."""
        if upload := shared.upload:
            if not upload.done():
                return None
            if upload.cancelled() or upload.exception():
                shared.failed_uploads += 1
            elif (source := upload.result()[0]).status == "finished":
                shared.failed_uploads = 0
                return source
        if shared.failed_uploads >= MOST_LOSSES:
            raise MachineError("the graph cannot be sent to the workers; check their memory limits")
        content = as_bytes(array).data
        shared.upload = self.in_background(lambda: self._client.scatter([content], hash=False))
        self.traffic["array_bytes"] += array.nbytes
        return None

    def close(self) -> None:
        for held in (self._stations, self._arrays, self._asked_threads, self.set_aside):
            held.clear()
        if self._last_recall:
            # Else the workers would run on to the end of their slices.
            concurrent.futures.wait([self._last_recall], _CLOSE_SECONDS / 2)
        if self._is_own_client:
            # A scheduler that has stopped answering must not hold up the exit.
            closing = threading.Thread(target=self._close_client, daemon=True)
            closing.start()
            closing.join(_CLOSE_SECONDS)

    def _close_client(self) -> None:
        def nothing(_: logging.LogRecord) -> bool:
            return False

        # A client that is closed while it tries to reconnect logs a traceback.
        logger = logging.getLogger("distributed.client")
        logger.addFilter(nothing)
        with contextlib.suppress(Exception):
            self._client.close()
        logger.removeFilter(nothing)
