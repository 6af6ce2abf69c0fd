"""Stopping on time: Ctrl-C at a moment when the state is whole, and during long native calls."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar

from dumato.native.cache import book_compile_time, compile_seconds

T = TypeVar("T")


@contextlib.contextmanager
def deferred_interrupt(defers: bool) -> Iterator[threading.Event]:
    """Turn Ctrl-C into an event for the block to poll. It is raised when the block ends."""
    pressed = threading.Event()
    is_ours = threading.current_thread() is threading.main_thread() and (
        signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if not (defers and is_ours):
        yield pressed
        return
    signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield pressed
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed.is_set():
        raise KeyboardInterrupt


def watched(work: Callable[[], T], check: Callable[[], None]) -> T:
    """Do `work` on another thread, so that Ctrl-C or a raising `check` need not wait for it."""
    results: list[tuple[T, float]] = []
    errors: list[BaseException] = []
    ended = threading.Event()

    def run() -> None:
        try:
            results.append((work(), compile_seconds()))
        except BaseException as error:
            errors.append(error)
        ended.set()

    threading.Thread(target=run, daemon=True).start()
    while not ended.wait(0.05):
        check()
    if errors:
        raise errors[0]
    result, compiled = results[0]
    book_compile_time(compiled)
    return result
