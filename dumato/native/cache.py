"""The on-disk cache of things built on first use, and the clock of time spent building them."""

import atexit
import contextlib
import functools
import hashlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from dumato.errors import MachineError

_clock = threading.local()


def compile_seconds() -> float:
    """Seconds that this thread has spent compiling and loading compiled code so far."""
    return getattr(_clock, "seconds", 0.0)


def book_compile_time(seconds: float) -> None:
    """Count what another thread spent compiling on this one's behalf."""
    _clock.seconds = compile_seconds() + seconds


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Book the block's time as compile time. Nested blocks count once."""
    before, start = compile_seconds(), time.perf_counter()
    try:
        yield
    finally:
        _clock.seconds = before + time.perf_counter() - start


def digest(*parts: str) -> str:
    """A cache key that changes with any of the parts."""
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:24]


def is_usable(folder: Path) -> bool:
    """Whether files can be made in `folder`, which is created if it is missing."""
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    except OSError:
        return False
    return os.access(folder, os.W_OK | os.X_OK)


@functools.cache
def _temporary_directory() -> Path:
    import shutil
    import tempfile

    # We load code from here, so in a shared temp folder nobody else may own or write to it.
    folder = Path(tempfile.gettempdir()) / f"dumato-{os.getuid()}"
    if is_usable(folder):
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o022:
            return folder
    private = tempfile.mkdtemp(prefix="dumato-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def cache_directory() -> Path:
    """$DUMATO_CACHE, else the user's cache folder, else a temp folder if that is read-only."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.environ.get("DUMATO_CACHE") or Path(base) / "dumato").absolute()
    if is_usable(folder):
        return folder
    try:
        return _temporary_directory()
    except OSError as error:
        raise MachineError(f"no folder for compiled kernels ({error}); set DUMATO_CACHE") from None


def cached_file(name: str, build: Callable[[Path], None]) -> Path:
    """The cache's file `name`, which `build` writes to the path it is given if it is missing.

    The file appears by a rename, so processes that race each build it and all read a whole one.
    """
    path = cache_directory() / name
    if not path.exists():
        draft = path.with_name(f"{os.urandom(6).hex()}-{name}")
        try:
            build(draft)
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            draft.replace(path)
        except OSError as error:
            raise MachineError(
                f"cannot write to {path.parent} ({error.strerror}); set DUMATO_CACHE"
            ) from None
        finally:
            draft.unlink(missing_ok=True)
    return path
