"""A progress bar on standard error, for a terminal only, and only once the work has turned out to be long."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_QUIET_S = 0.7


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the part that is done, from 0 to 1."""
    shown_from = time.monotonic() + _QUIET_S
    move: Callable[[float], None] | None = None

    def show(done: float) -> None:
        nonlocal move
        if move is None and time.monotonic() >= shown_from:
            move = _open_bar(stack, title)
        if move is not None:
            move(done)

    with ExitStack() as stack:
        yield show if sys.stderr.isatty() else lambda _: None


def _open_bar(stack: ExitStack, title: str) -> Callable[[float], None]:
    from rich.console import Console
    from rich.progress import Progress

    bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
    task = bar.add_task(title, total=1)
    return lambda done: bar.update(task, completed=done)
