"""The forms of answer that several commands give."""

from collections.abc import Hashable, Mapping

from dumato.cli.report import Report
from dumato.cli.run import Run
from dumato.files import open_output
from dumato.notes import note


def count_report(count: int) -> Report:
    return Report({"count": count}, str(count))


def limited_report(count: int, limit: int | None) -> Report:
    """A count that has reached its limit says so, as it is not the total."""
    if limit is None:
        return count_report(count)
    if count == limit:
        note(f"stopped at --limit {limit}; there may be more")
    return Report({"count": count, "limit_reached": count == limit}, str(count))


def write_per_vertex(run: Run, column: str, values: Mapping[Hashable, int]) -> None:
    from dumato.io.text.rows import RowFormatter

    with open_output(run.args.per_vertex) as stream:
        stream.write(f"vertex,{column}\n".encode())
        stream.writelines(RowFormatter(run.graph).format_values(list(values.values())))
