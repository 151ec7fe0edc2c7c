"""`railtwin diagnose` and `railtwin import`."""

import sys
from contextlib import ExitStack
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from services.cli.progress import progress_bar
from twin.errors import InputError, suggest
from twin.logs.times import DateOrder, fixed_zone
from twin.progress import Show, stage

if TYPE_CHECKING:
    from twin.logs.reading import Reading

# Where each stage lies on the progress bar.
_DIAGNOSE_STAGES = {"reading": (0.0, 0.2), "diagnosing": (0.2, 1.0)}
_IMPORT_STAGES = {
    "reading": (0.0, 0.15),
    "earlier logs": (0.15, 0.2),
    "diagnosing": (0.2, 0.75),
    "later logs": (0.75, 0.8),
    "storing": (0.8, 1.0),
}

SiteArgument = Annotated[Path, typer.Argument(metavar="SITE", help="The site file, with its `inputs`.")]
LogArgument = Annotated[
    Path, typer.Argument(metavar="LOG", help="A recorder log (CSV or XLSX) or a message file (`.jsonl`).")
]
Encoding = Annotated[
    str | None, typer.Option(envvar="RAILTWIN_ENCODING", help="The log's encoding, such as cp866.")
]
Dates = Annotated[
    DateOrder | None,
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
    # Once alarms come, a bar on the same terminal would run into them.
    stages = {"reading": (0.0, 1.0)} if sys.stdout.isatty() else _DIAGNOSE_STAGES
    with ExitStack() as bar:
        show = bar.enter_context(progress_bar("Diagnosing"))
        reading = _reading(log, encoding, dates, timezone, repeated_hour, show, stages)
        for alarm in diagnose(load_site(site), log, reading):
            if len(stages) == 1:
                bar.close()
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

    with progress_bar("Importing") as show:
        reading = _reading(log, encoding, dates, timezone, repeated_hour, show, _IMPORT_STAGES)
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


def _reading(
    log: Path,
    encoding: str | None,
    dates: DateOrder | None,
    timezone: str | None,
    repeated_hour: Literal["first", "second"] | None,
    show: Show,
    stages: dict[str, tuple[float, float]],
) -> "Reading":
    from twin.logs.reading import Reading

    def warn(text: str) -> None:
        print(f"railtwin: warning: {log}: {text}", file=sys.stderr)

    def progress(name: str, done: int, total: int) -> None:
        if name in stages:
            stage(show, *stages[name])(done / total)

    return Reading(encoding, dates, _zone(timezone) if timezone else None, repeated_hour, warn, progress)


def _zone(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

    try:
        return fixed_zone(name) or ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"there is no time zone '{name}'{suggest(name, available_timezones())}") from None
