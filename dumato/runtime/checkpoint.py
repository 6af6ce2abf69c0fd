"""The checkpoint file. docs/long-runs.md describes the format."""

import hashlib
import json
import os
import struct
import zlib
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dumato.errors import InputError
from dumato.files import StrPath, atomic_write, remove_drafts
from dumato.native.source import current_name
from dumato.runtime.jobs import Jobs
from dumato.runtime.tallies import Tallies

MAGIC = b"DUMATOCK"
#: Version 1 is laid out alike, but no job of it has pending ranges on more than its last level.
VERSION = 2
_PREFIX = struct.Struct("<8sI32s")


@dataclass
class Stage:
    """One search of a query. It is finished when it has no jobs."""

    identity: Any
    tallies: Tallies
    jobs: Jobs


@dataclass
class Checkpoint:
    graph: str
    query: Any
    #: Choices that a resumed run must repeat, such as the method and the plan.
    decisions: dict[str, Any] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)
    #: How much of the listing belongs to the work that is tallied here.
    listed_rows: int = 0
    listed_bytes: int = 0
    listed_crc: int = 0


def save(checkpoint: Checkpoint, path: StrPath) -> None:
    stages = [
        {"identity": stage.identity, "tallies": stage.tallies.shape, "jobs": stage.jobs.shape}
        for stage in checkpoint.stages
    ]
    parts = [json.dumps(vars(checkpoint) | {"stages": stages}).encode(), b"\n"]
    for stage in checkpoint.stages:
        parts += [stage.tallies.astype("<u8").tobytes(), stage.jobs.astype("<i4").tobytes()]
    body = zlib.compress(b"".join(parts), level=1)
    with atomic_write(path) as stream:
        stream.write(_PREFIX.pack(MAGIC, VERSION, hashlib.sha256(body).digest()) + body)


def _parse(body: bytes) -> Checkpoint:
    text, _, arrays = zlib.decompress(body).partition(b"\n")
    header, stages, offset = json.loads(text), [], 0
    for stage in header.pop("stages"):
        (counters, words), (count, width, _) = stage["tallies"], stage["jobs"]
        tallies = np.frombuffer(arrays, "<u8", counters * words, offset).reshape(counters, words)
        offset += tallies.nbytes
        jobs = np.frombuffer(arrays, "<i4", count * width * 4, offset).reshape(count, width, 4)
        offset += jobs.nbytes
        kernel, tree = stage["identity"]
        identity = [current_name(kernel), tree]
        stages.append(Stage(identity, tallies.astype(np.uint64), jobs.astype(np.int32)))
    return Checkpoint(**header, stages=stages)


def refusal(path: StrPath, cause: str) -> InputError:
    return InputError(f"{os.fspath(path)} {cause}; name another checkpoint, or delete it")


def resume(path: StrPath, graph: str, query: Any) -> Checkpoint | None:
    """The checkpoint of this graph and query at `path`; None if nothing has been saved there."""
    remove_drafts(path)
    try:
        with open(path, "rb") as stream:
            prefix = stream.read(_PREFIX.size)
            body = stream.read() if prefix.startswith(MAGIC) else b""
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)}: {error.strerror}") from None
    if not prefix.startswith(MAGIC):
        raise InputError(f"{os.fspath(path)} is not a dumato checkpoint; name another file")
    if len(prefix) < _PREFIX.size:
        raise refusal(path, "is damaged: it is cut off")
    _, version, checksum = _PREFIX.unpack(prefix)
    if not 1 <= version <= VERSION:
        raise InputError(f"{os.fspath(path)} is a checkpoint of version {version}; upgrade dumato")
    if hashlib.sha256(body).digest() != checksum:
        raise refusal(path, "is damaged: its checksum is wrong")
    try:
        checkpoint = _parse(body)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, zlib.error):
        raise refusal(path, "is damaged: its content is malformed") from None
    if checkpoint.graph != graph:
        raise refusal(path, "is a checkpoint of another graph")
    if checkpoint.query != query:
        raise refusal(path, f"is a checkpoint of another query, {json.dumps(checkpoint.query)}")
    return checkpoint
