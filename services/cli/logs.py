"""`railtwin diagnose` and `railtwin import`."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from twin.errors import InputError, suggest

if TYPE_CHECKING:
    from rich.progress import Progress

    from twin.logs.reading import Reading

_QUIET_S = 1.0

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file, with its `inputs`.")]
LogArgument = Annotated[
    Path, typer.Argument(metavar="LOG", help="A recorder log (CSV or XLSX) or a message file (`.jsonl`).")
]
Encoding = Annotated[
    str | None, typer.Option(envvar="RAILTWIN_ENCODING", help="The log's encoding, such as cp866.")
]
Dates = Annotated[
    Literal["day-first", "month-first"] | None,
    typer.Option(envvar="RAILTWIN_DATES", help="How to read a date such as 01/02/2026."),
]
Timezone = Annotated[
    str | None,
    typer.Option(
        envvar="RAILTWIN_TIMEZONE", help="The recorder's zone, such as UTC or +02:00, if not the site's."
    ),
]
RepeatedHour = Annotated[
    Literal["first", "second"] | None,
    typer.Option(help="When clocks went back: which hour is meant, if the rows' order does not show it."),
]


def diagnose_command(
    site: SiteArgument,
    log: LogArgument,
    encoding: Encoding = None,
    dates: Dates = None,
    timezone: Timezone = None,
    repeated_hour: RepeatedHour = None,
) -> None:
    """Print the alarms in a recorder log or a message file."""
    from twin.logs.diagnosing import diagnose
    from twin.messages import encode
    from twin.site.loading import load_site

    raised = 0
    # A bar would run into the alarms if both went to the terminal.
    with _reading(log, encoding, dates, timezone, repeated_hour) as (reading, bar):
        for alarm in diagnose(load_site(site), log, reading):
            if sys.stdout.isatty():
                bar.hide()
            sys.stdout.buffer.write(encode(alarm) + b"\n")
            raised += alarm.data["active"]
    sys.stdout.buffer.flush()
    if sys.stderr.isatty():
        print(f"{_counted(raised, 'alarm')} raised.", file=sys.stderr)


def import_command(
    site: SiteArgument,
    log: LogArgument,
    store: Annotated[
        str, typer.Option(envvar="RAILTWIN_STORE", help="A folder, or influxdb://host:port/database.")
    ],
    encoding: Encoding = None,
    dates: Dates = None,
    timezone: Timezone = None,
    repeated_hour: RepeatedHour = None,
) -> None:
    """Store a recorder log or a message file, with its alarms. Logs may overlap and come in any order."""
    from twin.instants import format_instant
    from twin.logs.importing import import_log
    from twin.site.loading import load_site
    from twin.store.opening import open_store

    with _reading(log, encoding, dates, timezone, repeated_hour) as (reading, _):
        done = import_log(load_site(site), log, lambda: open_store(store, create=True), reading)
    summary = f"Stored {_counted(done.added, 'new message')}"
    if done.replaced:
        summary += f", in place of {done.replaced} from earlier logs"
    if done.first is not None and done.last is not None:
        period = f"{format_instant(done.first)} to {format_instant(done.last)}"
        summary += f". The log runs from {period} and raises {_counted(done.alarms, 'alarm')}"
    print(f"{summary}.", file=sys.stderr)


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


class _Bar:
    """Shown on a terminal, once the work has proved long."""

    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._from = time.monotonic() + _QUIET_S if sys.stderr.isatty() else float("inf")
        self._progress: Progress | None = None

    def show(self, stage: str, done: int, total: int) -> None:
        if time.monotonic() < self._from:
            return
        if self._progress is None:
            from rich.console import Console
            from rich.progress import Progress

            progress = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._progress = self._stack.enter_context(progress)
            progress.add_task(stage)
        task = self._progress.tasks[0]
        if task.description != stage:
            self._progress.reset(task.id)
        self._progress.update(task.id, description=stage, completed=done, total=total)

    def hide(self) -> None:
        self._from = float("inf")
        self._stack.close()


@contextmanager
def _reading(
    log: Path,
    encoding: str | None,
    dates: Literal["day-first", "month-first"] | None,
    timezone: str | None,
    repeated_hour: Literal["first", "second"] | None,
) -> Iterator[tuple["Reading", _Bar]]:
    from twin.logs.reading import Reading

    def warn(text: str) -> None:
        print(f"railtwin: warning: {log}: {text}", file=sys.stderr)

    with ExitStack() as stack:
        bar = _Bar(stack)
        yield (
            Reading(encoding, dates, _zone(timezone) if timezone else None, repeated_hour, warn, bar.show),
            bar,
        )


def _zone(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

    from twin.logs.times import fixed_zone

    try:
        return fixed_zone(name) or ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"there is no time zone '{name}'{suggest(name, available_timezones())}") from None
