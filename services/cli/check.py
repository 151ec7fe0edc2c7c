"""`railtwin check`."""

import json
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from twin.diagnosis.possible import Possibility
    from twin.site.compliance import Compliance
    from twin.site.model import Site

_WIDTH = 100


def check_command(
    site: Annotated[Path, typer.Argument(help="A site file, or a scenario to check with its site.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if a crossing falls short.")] = False,
) -> None:
    """Validate a site, compare each crossing with the rules, and say which alarms its wiring allows."""
    from twin.diagnosis.possible import possible_alarms
    from twin.scenario import Scenario, load_scenario_or_site
    from twin.site.compliance import check_crossing

    loaded = load_scenario_or_site(site)
    model = loaded.site if isinstance(loaded, Scenario) else loaded
    results = [check_crossing(model, crossing) for crossing in model.crossings.values()]
    # With no inputs the site is emulated, and every contact is reported.
    alarms = possible_alarms(model) if model.inputs else []
    if as_json:
        crossings = [asdict(result) | {"ok": result.ok} for result in results]
        report = {"site": model.id, "crossings": crossings, "alarms": [each._asdict() for each in alarms]}
        print(json.dumps(report, ensure_ascii=False, indent=2))
    else:
        print(_summary(model), *map(_crossing, results), *_wiring(alarms), sep="\n\n")
    if strict and not all(result.ok for result in results):
        raise typer.Exit(1)


def _summary(site: "Site") -> str:
    counts = {kind: len(site.devices(kind)) for kind in ("section", "signal", "point", "crossing", "camera")}
    counts["input"] = len(site.inputs)
    parts = [f"{count} {kind}{'s' * (count != 1)}" for kind, count in counts.items() if count]
    return f"Site {site.id} is valid: {', '.join(parts) or 'no devices'}."


def _crossing(result: "Compliance") -> str:
    provided = "" if result.provided_m is None else f" (has {result.provided_m:,.0f} m)"
    return "\n".join(
        (
            f"Crossing {result.id}: {'meets the rules' if result.ok else 'FALLS SHORT'}",
            f"  notification  {result.notification_s:.1f} s",
            f"  approach      {result.approach_m:,.0f} m{provided}",
            f"  category      {result.category or 'needs trains_per_day and vehicles_per_day'}",
            *(f"  problem       {problem}" for problem in result.problems),
        )
    )


def _wiring(alarms: Iterable["Possibility"]) -> Iterator[str]:
    """Devices that are wired alike are told together."""
    by_device = defaultdict(list)
    for alarm in alarms:
        by_device[alarm.kind, alarm.device].append((alarm.code, alarm.possible, alarm.needs))
    alike = defaultdict(list)
    for (kind, device), rules in by_device.items():
        alike[kind, tuple(rules)].append(device)
    for (kind, shared), devices in alike.items():
        possible = ", ".join(code for code, is_possible, _ in shared if is_possible) or "none"
        lines = textwrap.wrap(f"Alarms on {kind} {', '.join(devices)}, as wired:", _WIDTH)
        lines += textwrap.wrap(
            possible, _WIDTH, initial_indent="  possible      ", subsequent_indent=" " * 16
        )
        lines += [
            f"  not possible  {code}: needs {needs}" for code, is_possible, needs in shared if not is_possible
        ]
        yield "\n".join(lines)
