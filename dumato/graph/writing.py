"""`dumato.save`: a graph to a file, in the format that its extension names."""

import contextlib
import importlib
import os
import sys
from pathlib import PurePath
from typing import IO

from dumato.errors import InputError
from dumato.files import StrPath, atomic_write, write_error
from dumato.graph.formats import FORMATS, Output, format_named, format_of_extension
from dumato.graph.graph import Graph
from dumato.graph.loading import GraphSource, load
from dumato.notes import note

_COMPRESSORS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}


def output_format(path: StrPath, format: str | None = None) -> str:
    """The format that `save` would write, so that a wrong name is refused before any work."""
    file = PurePath(os.fspath(path).lower())
    extension = (PurePath(file.stem) if file.suffix in _COMPRESSORS else file).suffix
    name = format_of_extension(extension) if format is None else format_named(format)
    if name is None and os.fspath(path) == "-":
        return "edges"
    if name is None or not FORMATS[name].writes:
        known = " ".join(found.extensions[0] for found in FORMATS.values() if found.extensions)
        cause = f"dumato does not write {name}" if name else "its extension names no format"
        raise InputError(f"cannot write {os.fspath(path)}: {cause}; use one of {known}")
    return name


def _compressed(stream: IO[bytes], extension: str) -> contextlib.AbstractContextManager[IO[bytes]]:
    if extension not in _COMPRESSORS:
        return contextlib.nullcontext(stream)
    module = importlib.import_module(_COMPRESSORS[extension])
    # With no name and no time in a gzip file, the same graph gives the same bytes.
    is_gzip = extension == ".gz"
    packer: IO[bytes] = (
        module.GzipFile("", "wb", 6, stream, 0) if is_gzip else module.open(stream, "wb")
    )
    return packer


def _write_to_stdout(output: Output) -> None:
    try:
        sys.stdout.buffer.writelines(output.pieces)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise write_error("standard output", error) from None


def save(graph: GraphSource, path: StrPath, *, format: str | None = None) -> None:
    """Write the graph whole or not at all. A last extension of .gz, .bz2 or .xz compresses it.

    Only .bin holds every graph exactly. A note says what another format leaves out.
    """
    name = output_format(path, format)
    loaded: Graph = load(graph)
    output: Output = FORMATS[name].function("write")(loaded, name)
    if os.fspath(path) == "-":
        _write_to_stdout(output)
    else:
        with atomic_write(path) as file, _compressed(file, PurePath(path).suffix.lower()) as stream:
            for piece in output.pieces:
                stream.write(piece)
    if output.losses:
        lost = " and ".join(output.losses)
        note(f"{os.fspath(path)} ({FORMATS[name].title}) cannot hold {lost}; a .bin file can")
