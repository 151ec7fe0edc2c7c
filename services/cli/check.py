"""`railtwin check`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer


def check_command(
    site: Annotated[Path, typer.Argument(help="A site file, or a scenario to check with its site.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if a crossing falls short.")] = False,
) -> None:
    """Validate a site, and compare each crossing with what the rules require."""
    from twin.scenario import Scenario, load_scenario_or_site
    from twin.site.compliance import check_crossing

    loaded = load_scenario_or_site(site)
    model = loaded.site if isinstance(loaded, Scenario) else loaded
    results = [check_crossing(model, crossing) for crossing in model.crossings.values()]
    if as_json:
        print(
            json.dumps(
                {"site": model.id, "crossings": [asdict(r) | {"ok": r.ok} for r in results]},
                ensure_ascii=False,
                indent=2,
            )
        )
    else:
        counts = {
            kind: len(model.devices(kind)) for kind in ("section", "signal", "point", "crossing", "camera")
        }
        parts = [
            f"{count} {kind}{'s' * (count != 1)}"
            for kind, count in (counts | {"input": len(model.inputs)}).items()
            if count
        ]
        print(f"Site {model.id} is valid: {', '.join(parts) or 'no devices'}.")
        for result in results:
            provided = "" if result.provided_m is None else f" (has {result.provided_m:,.0f} m)"
            print(f"\nCrossing {result.id}: {'meets the rules' if result.ok else 'FALLS SHORT'}")
            print(f"  notification  {result.notification_s:.1f} s")
            print(f"  approach      {result.approach_m:,.0f} m{provided}")
            print(f"  category      {result.category or 'needs trains_per_day and vehicles_per_day'}")
            for problem in result.problems:
                print(f"  problem       {problem}")
    if strict and not all(result.ok for result in results):
        raise typer.Exit(1)
