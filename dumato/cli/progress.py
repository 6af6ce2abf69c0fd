"""The progress display. It starts with the first report, so a quick run never imports rich."""

import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import rich.progress

    from dumato.runtime.stats import Progress


def _abbreviated(number: float) -> str:
    for suffix in ("", "k", "M", "G"):
        if number < 999.5:
            return f"{number:.3g}{suffix}"
        number /= 1000
    return f"{number:.3g}T"


class ProgressDisplay:
    def __init__(self) -> None:
        self._bar: rich.progress.Progress | None = None
        self._started = time.perf_counter()

    def _start(self) -> "rich.progress.Progress":
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        bar = Progress(
            BarColumn(bar_width=16),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        bar.add_task("", total=1.0)
        bar.start()
        return bar

    def __call__(self, progress: "Progress") -> None:
        self._bar = self._bar or self._start()
        seconds = time.perf_counter() - self._started
        parts = [
            # Rounded down: an unfinished run never says 100%.
            f"about {min(int(progress.share * 100), 99)}%",
            f"{int(seconds) // 60}:{int(seconds) % 60:02}",
            f"{_abbreviated(progress.steps / seconds)} steps/s",
            f"{progress.active_warps}/{progress.warps} warps active",
            progress.devices,
        ]
        text = "  ".join(filter(None, parts))
        self._bar.update(
            self._bar.task_ids[0], completed=progress.share, description=text, refresh=True
        )

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
