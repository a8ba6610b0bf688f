"""Progress on standard error: bars in a terminal, and a line for each stage in a log."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fuelmap.engine.workers import Progress

_LOGGED_STEPS = 10
_LONG_STAGE_TASKS = 100


@contextmanager
def progress_bars() -> Iterator["Progress"]:
    if not sys.stderr.isatty():
        yield _log_progress
        return
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description:<22}"),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
    )
    with rich.Progress(
        *columns, rich.TimeElapsedColumn(), console=Console(stderr=True), redirect_stdout=False
    ) as bars:

        def show(description: str, done: int, total: int) -> None:
            if done == 0:
                bars.add_task(description, total=total)
            bars.update(bars.task_ids[-1], completed=done)

        yield show


def _log_progress(description: str, done: int, total: int) -> None:
    steps = _LOGGED_STEPS if total >= _LONG_STAGE_TASKS else 1
    if done and done * steps // total > (done - 1) * steps // total:
        print(f"{description}: {done}/{total}", file=sys.stderr, flush=True)
