"""`railtwin routes`: the control table that follows from a site's layout."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from twin.routes.table import Route, all_routes, conflicts, control_table
from twin.site.loading import load_site


def routes_command(
    site: Annotated[Path, typer.Argument(metavar="SITE", help="A site file.", envvar="RAILTWIN_SITE")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    everything: Annotated[
        bool, typer.Option("--all", help="Also the routes that run off the layout, with no last signal.")
    ] = False,
) -> None:
    """Print the control table: each route's sections, points and hostile routes."""
    loaded = load_site(site)
    routes = list(all_routes(loaded)) if everything else control_table(loaded)
    hostile = conflicts(routes)
    if as_json:
        rows = (json.dumps(_row(route, hostile[route.id]), ensure_ascii=False) for route in routes)
        print("[" + ",\n ".join(rows) + "]")
        return
    for route in routes:
        print(_paragraph(route, hostile[route.id]))
    left_out = len(all_routes(loaded)) - len(routes)
    more = f"; --all adds {left_out} with no last signal" if left_out else ""
    print(f"Routes: {len(routes)}{more}", file=sys.stderr)


def _row(route: Route, hostile: list[str]) -> dict[str, object]:
    return {
        "id": route.id,
        "from": route.start,
        "to": route.to,
        "kind": route.kind,
        "sections": route.sections,
        "points": route.points,
        "conflicts": hostile,
        "flank": route.flank,
        "via": route.via,
        "interlocking": route.interlocking,
    }


def _paragraph(route: Route, hostile: list[str]) -> str:
    lists = {
        "sections": list(route.sections),
        "points": [f"{point} {position}" for point, position in route.path.points.items()],
        "flank": [f"{point} {route.points[point]}" for point in route.flank],
        "hostile": hostile,
    }
    variant = f" via {route.via}" if route.via else ""
    lines = [f"{route.id}  ({route.kind} route from {route.start} to {route.to}{variant})"]
    lines += [f"  {name:<9} {', '.join(items)}" for name, items in lists.items() if items]
    return "\n".join(lines) + "\n"
