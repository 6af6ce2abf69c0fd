"""Building shared libraries with the host's C++ compiler."""

import contextlib
import ctypes
import importlib.util
import os
import platform
import shlex
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from dumato.errors import CompileError, MachineError, install_hint
from dumato.machine import cpu_features
from dumato.native.cache import cached_file, compiling, digest
from dumato.notes import note

_COMMON_FLAGS = ("-std=c++17", "-fPIC", "-fno-exceptions", "-fno-rtti", "-fvisibility=hidden")


class Compiler(NamedTuple):
    command: tuple[str, ...]
    #: Changes when the compiler is upgraded. Taken from its file, as running it costs too long.
    identity: str
    link_flags: tuple[str, ...] = ("-pthread",)


class Unit(NamedTuple):
    """A flattened translation unit and its own flags."""

    source: str
    flags: tuple[str, ...]


def _identified(command: Sequence[str], file: str) -> Compiler:
    status = os.stat(file)
    identity = f"{command} {os.path.realpath(file)} {status.st_size} {status.st_mtime_ns}"
    return Compiler(tuple(command), identity)


def find_compiler() -> Compiler | None:
    """$CXX if it is set, else the first compiler on the PATH, else the `compiler` extra."""
    chosen = shlex.split(os.environ.get("CXX", ""))
    for command in [chosen] if chosen else [["g++"], ["clang++"], ["c++"]]:
        if file := shutil.which(command[0]):
            return _identified([file, *command[1:]], file)
    zig = importlib.util.find_spec("ziglang")
    if zig is not None and zig.origin is not None:
        compiler = _identified([sys.executable, "-m", "ziglang", "c++", "-nostdlib++"], zig.origin)
        # zig would first build its runtime libraries, which takes far longer than any kernel.
        # The C library is in this process already.
        return compiler._replace(link_flags=("-nostdlib",)) if sys.platform == "linux" else compiler
    return None


def require_compiler() -> Compiler:
    compiler = find_compiler()
    if compiler is None:
        asked = f" (CXX is {os.environ['CXX']})" if os.environ.get("CXX") else ""
        raise MachineError(
            f"no C++ compiler found{asked}; install g++ or clang++, or {install_hint('compiler')}"
        )
    return compiler


def host_flags() -> tuple[str, ...]:
    """Optimise for the CPU that this process runs on."""
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    return ("-O2", "-ftree-vectorize", "-march=native" if is_x86 else "-mcpu=native")


def _run(compiler: Compiler, arguments: Sequence[str], name: str, output: Path) -> None:
    import subprocess

    # zig keeps its own cache under the home folder, which may be read-only.
    environment = {"ZIG_GLOBAL_CACHE_DIR": str(output.parent / "zig"), **os.environ}
    try:
        done = subprocess.run(
            [*compiler.command, *arguments, "-o", str(output)],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
        )
    except OSError as error:
        raise CompileError(f"cannot run {compiler.command[0]}: {error.strerror}") from None
    if done.returncode != 0 or not output.exists():
        silence = f"{compiler.command[0]} made no file, and ended with status {done.returncode}"
        raise CompileError(f"cannot compile {name}:\n{done.stderr.strip() or silence}")


def is_clang(compiler: Compiler) -> bool:
    """Asked of the compiler itself, once: `c++` and even `g++` may be either."""

    def build(output: Path) -> None:
        _run(compiler, ["-dM", "-E", "-x", "c++", os.devnull], "an empty file", output)

    return b"__clang__" in cached_file(f"{digest(compiler.identity)}.macros", build).read_bytes()


def _object_file(compiler: Compiler, name: str, unit: Unit, key: str) -> Path:
    def build(output: Path) -> None:
        source = output.with_suffix(".cpp")
        try:
            source.write_text(unit.source, encoding="utf-8")
            _run(compiler, [*_COMMON_FLAGS, *unit.flags, "-c", str(source)], name, output)
        finally:
            source.unlink(missing_ok=True)

    return cached_file(f"{key}.o", build)


def load_library(name: str, units: Sequence[Unit]) -> ctypes.CDLL:
    """Compile and link `units` unless the cache has them, and load the result.

    Only symbols of default visibility are exported, and the C++ standard library may be absent.
    """
    with compiling():
        compiler = require_compiler()
        machine = (compiler.identity, *_COMMON_FLAGS, *sorted(cpu_features()))
        keys = [digest(unit.source, *unit.flags, *machine) for unit in units]

        def build(output: Path) -> None:
            note(f"compiling {name} (first use only)")
            objects = [
                _object_file(compiler, name, unit, key)
                for unit, key in zip(units, keys, strict=True)
            ]
            try:
                _run(compiler, ["-shared", *compiler.link_flags, *map(str, objects)], name, output)
            except CompileError:
                for damaged in objects:
                    damaged.unlink(missing_ok=True)
                raise

        stem = f"{Path(name).stem}-{digest(*keys)}"
        # A library that does not load here stays, as another host may be running it.
        with contextlib.suppress(OSError):
            return ctypes.CDLL(str(cached_file(f"{stem}.so", build)))
        rebuilt = cached_file(f"{stem}-rebuilt.so", build)
        try:
            return ctypes.CDLL(str(rebuilt))
        except OSError as error:
            rebuilt.unlink(missing_ok=True)
            raise MachineError(
                f"cannot load compiled code ({error}); "
                "set DUMATO_CACHE to a folder that allows execution"
            ) from None
