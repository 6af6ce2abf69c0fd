"""SciPy's sparse .npz, read without SciPy, and an array of edges in .npy or .npz."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dumato.graph.build import Reading
from dumato.graph.graph import Graph
from dumato.graph.validation import BAD_OFFSETS, offsets_are_sound
from dumato.io.assembly import require_plausible_matrix
from dumato.io.formats import Options, Output, common
from dumato.io.objects import from_array, from_entries
from dumato.io.source import Source


def _entries(arrays: dict[str, NDArray[Any]]) -> tuple[NDArray[Any], NDArray[Any]]:
    layout = arrays["format"].item()
    layout = layout.decode() if isinstance(layout, bytes) else layout
    if layout == "coo":
        rows, columns = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
        return rows, columns
    if layout not in ("csr", "csc"):
        raise ValueError(f"save the matrix as CSR, CSC or COO, not as {layout}")
    offsets, minor = arrays["indptr"], arrays["indices"]
    if not offsets_are_sound(offsets, len(minor)):
        raise ValueError(BAD_OFFSETS)
    major = np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))
    return (major, minor) if layout == "csr" else (minor, major)


def read(source: Source, options: Options) -> Reading:
    data = source.read_all()
    with source.blamed("it is not a sound NumPy file"):
        try:
            loaded = np.load(io.BytesIO(data), allow_pickle=False)
            arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
        except MemoryError:
            raise source.error("it declares an array that is larger than memory") from None
        if len(arrays) == 1:
            return from_array(arrays.popitem()[1], options, source.name)
        if "format" not in arrays:
            held = ", ".join(list(arrays)[:6])
            raise source.error(f"expected a SciPy sparse matrix or one array, found {held}")
        rows, columns = arrays["shape"].tolist()
        shape, values = (rows, columns), arrays["data"]
        require_plausible_matrix(shape, len(values) + len(arrays.get("indptr", ())), source.name)
        return from_entries(*_entries(arrays), values, shape, options, source.name)


def write(graph: Graph, name: str) -> Output:
    losses = common.numbering_losses(graph, 0)
    archive, (offsets, neighbors) = io.BytesIO(), common.arc_rows(graph)
    np.savez(
        archive,
        format=np.array(b"csr"),
        shape=np.array([graph.vertices] * 2),
        indptr=offsets,
        indices=neighbors,
        data=np.ones(len(neighbors), np.int8),
    )
    return Output([archive.getbuffer()], losses)
