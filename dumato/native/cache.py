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
from dumato.native.privacy import exposed_part, is_private
from dumato.notes import note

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


@functools.cache
def _note_exposure(folder: Path, exposed: Path) -> None:
    note(f"not using the cache {folder}, as another user owns or can write to {exposed}")


def is_usable(folder: Path) -> bool:
    """Whether we, and no other user, can make files in `folder`. It is created if it is missing."""
    try:
        if not folder.is_dir():
            for level in (*reversed(folder.parents), folder):
                level.mkdir(mode=0o700, exist_ok=True)
        if exposed := exposed_part(folder):
            _note_exposure(folder, exposed)
    except OSError:
        return False
    return not exposed and os.access(folder, os.W_OK | os.X_OK)


@functools.cache
def _temporary_directory() -> Path:
    import shutil
    import tempfile

    user = os.geteuid() if hasattr(os, "geteuid") else "cache"
    folder = Path(os.path.realpath(tempfile.gettempdir()), f"dumato-{user}")
    if is_usable(folder):
        return folder
    private = tempfile.mkdtemp(prefix="dumato-")
    atexit.register(shutil.rmtree, private, ignore_errors=True)
    return Path(private)


def cache_directory() -> Path:
    """$DUMATO_CACHE, else the user's cache folder; a temp folder if that one is not usable."""
    base = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = Path(os.path.realpath(os.environ.get("DUMATO_CACHE") or Path(base) / "dumato"))
    if is_usable(folder):
        return folder
    try:
        return _temporary_directory()
    except OSError as error:
        raise MachineError(f"no folder for compiled kernels ({error}); set DUMATO_CACHE") from None


def _publish(draft: Path, path: Path) -> None:
    """The first writer wins. On NFS, replacing a library crashes the hosts that have it open."""
    draft.chmod(draft.stat().st_mode & 0o755)
    with draft.open("r+b") as written:  # Windows flushes only what is open for writing.
        os.fsync(written.fileno())
    try:
        os.link(draft, path)
    except FileExistsError:
        pass
    except OSError:  # The file system has no hard links.
        if not path.exists():
            with contextlib.suppress(FileExistsError):
                draft.rename(path)


def cached_file(name: str, build: Callable[[Path], None]) -> Path:
    """The cache's file `name`, which `build` writes to the path it is given if it is missing.

    The file appears at once, so processes that race each build it and all read a whole one.
    """
    path = cache_directory() / name
    exists = os.path.lexists(path)
    if not (exists and is_private(path)):
        draft = path.with_name(f"{os.urandom(6).hex()}-{name}")
        try:
            if exists:
                path.unlink(missing_ok=True)
            build(draft)
            _publish(draft, path)
        except OSError as error:
            raise MachineError(
                f"cannot write to {path.parent} ({error.strerror}); set DUMATO_CACHE"
            ) from None
        finally:
            draft.unlink(missing_ok=True)
    return path
