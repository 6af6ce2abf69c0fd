"""Parquet and Arrow (Feather) tables, through PyArrow. Of Parquet, only needed columns are read."""

import io
import re
from typing import Any

from dumato.graph.build import Reading
from dumato.io.formats import Options, common, matrix
from dumato.io.guessing.matrices import find_matrix
from dumato.io.objects import from_table
from dumato.io.source import Source
from dumato.io.text.table import SAMPLE_ROWS, Table


def _as_text(cells: Any, name: str) -> Table:
    """As a CSV file, with the index in front, which pandas stores last."""
    index = (cells.schema.pandas_metadata or {}).get("index_columns", [])
    names = sorted(cells.column_names, key=lambda column: column not in index)
    header = ["" if column == "__index_level_0__" else column for column in names]
    text, csv = io.BytesIO(), common.library("pyarrow.csv", "a matrix")
    csv.write_csv(cells.select(names).rename_columns(header), text)
    text.seek(0)
    return Table(Source(name, text), ",")


def _may_be_matrix(schema: Any) -> bool:
    kinds = [str(kind) for kind in schema.types]
    others = [kind for kind in kinds if not re.match("u?int|float|double|bool", kind)]
    is_sound = len(set(schema.names)) == len(kinds) > 2
    return is_sound and others in ([], ["string"], ["large_string"])


def read(source: Source, options: Options) -> Reading:
    title = "Arrow" if source.head.startswith(b"ARROW1") else "Parquet"
    module = common.library("pyarrow.ipc" if title == "Arrow" else "pyarrow.parquet", title)
    with source.blamed(f"it is not sound {title}"):
        is_whole = title == "Arrow"
        file = (module.open_file if is_whole else module.ParquetFile)(source.seekable())
        whole = file.read_all() if is_whole else None
        schema = file.schema if is_whole else file.schema_arrow

        def part(rows: int | None, names: list[str] | None = None) -> Any:
            if whole is not None:
                return (whole.select(names) if names else whole)[:rows]
            if rows is None or not file.metadata.num_rows:
                return file.read(names)
            return next(file.iter_batches(rows, columns=names))

        may_be_matrix = not options.columns and _may_be_matrix(schema)
        if may_be_matrix and (cells := find_matrix(_as_text(part(SAMPLE_ROWS), "").sample, True)):
            return matrix.read_table(_as_text(part(None), source.name), cells, options)

        def column(index: int, rows: int | None) -> Any:
            return part(rows, [schema.names[index]]).column(0).to_numpy(zero_copy_only=False)

        return from_table(schema.names, column, options, source.name)
