"""The `dumato` command: parse, run, print, and turn failures into exit statuses."""

import argparse
import atexit
import gc
import importlib
import io
import json
import os
import pkgutil
import sys
import threading
import warnings
from collections.abc import Sequence
from typing import NoReturn

from dumato.cli import commands as command_modules
from dumato.cli.report import INTERRUPTED, TIMED_OUT, Report
from dumato.errors import DumatoError, InputError
from dumato.files import write_errors
from dumato.notes import inert, listeners, note
from dumato.version import __version__


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _show_note(message: str) -> None:
    print(message, file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = _Parser(
        prog="dumato", description="Count and list subgraphs exactly."
    )
    parser.add_argument("--version", action="version", version=f"dumato {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in pkgutil.iter_modules(command_modules.__path__):
        importlib.import_module(f"{command_modules.__name__}.{module.name}").register(commands)
    return parser


def _print(report: Report, as_json: bool) -> None:
    with write_errors("standard output"):
        if report.text and (report.is_aside or not as_json):
            stream = sys.stderr if report.is_aside else sys.stdout
            print(inert(report.text, keep_lines=True), file=stream)
        if as_json:
            print(json.dumps(report.fields))
        sys.stdout.flush()


def _drop_unwritten_output() -> None:
    """Python flushes stdout once more as it exits, and would report the failure again."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    # NumPy's BLAS is never used, and its threads would spin beside ours as it starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.set_int_max_str_digits(0)
    listeners.append(_show_note)
    try:
        args = _parser().parse_args(argv)
        report: Report = args.run(args)
        _print(report, args.json)
        return report.status
    except BrokenPipeError:
        return 0
    except KeyboardInterrupt:
        print("dumato: interrupted", file=sys.stderr)
        return INTERRUPTED
    except MemoryError:
        print("dumato: out of memory; free some, or use a larger machine", file=sys.stderr)
        return 1
    except DumatoError as error:
        print(f"dumato: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    finally:
        listeners.remove(_show_note)
        _drop_unwritten_output()


def program() -> int:
    """`main` in a process of its own."""
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w")  # noqa: SIM115
    if not isinstance(sys.stdout, io.TextIOWrapper):
        print("dumato: standard output is closed", file=sys.stderr)
        return 1
    sys.stdout.reconfigure(errors="backslashreplace")
    # A library's warning may quote the input.
    warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
    # Collecting garbage while modules load, and again as they unload, is a fifth of a quick run.
    gc.set_threshold(100_000)
    status = main()
    gc.freeze()
    if status in (TIMED_OUT, INTERRUPTED) and threading.active_count() > 1:
        # Abandoned work may hold the lock of standard input, which would abort Python's shutdown.
        atexit.register(os._exit, status)
    return status
