"""Parquet and Arrow (Feather) tables, through PyArrow. Of Parquet, only needed columns are read."""

from typing import Any

from dumato.graph.build import Reading
from dumato.io.formats import Options, common
from dumato.io.objects import from_table
from dumato.io.source import Source


def read(source: Source, options: Options) -> Reading:
    title = "Arrow" if source.head.startswith(b"ARROW1") else "Parquet"
    module = common.library("pyarrow.ipc" if title == "Arrow" else "pyarrow.parquet", title)
    with source.blamed(f"it is not sound {title}"):
        if title == "Arrow":
            table = module.open_file(source.seekable()).read_all()
            names = table.column_names

            def column(index: int, rows: int | None) -> Any:
                return table.column(index)[:rows]
        else:
            file = module.ParquetFile(source.seekable())
            names = file.schema_arrow.names

            def column(index: int, rows: int | None) -> Any:
                if rows is None or not file.metadata.num_rows:
                    return file.read([names[index]]).column(0)
                return next(file.iter_batches(rows, columns=[names[index]])).column(0)

        return from_table(
            names,
            lambda *which: column(*which).to_numpy(zero_copy_only=False),
            options,
            source.name,
        )
