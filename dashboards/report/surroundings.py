"""Which of a site's devices bear on an alarm. A report leaves the rest out of its chart and its sequence."""

from collections.abc import Collection, Iterator

from twin.site.graph import End
from twin.site.model import Site
from twin.site.schema import Crossing

Device = tuple[str, str]

_SECTIONS_AROUND = 2


def of_crossing(site: Site, crossing: Crossing) -> list[Device]:
    """In the order of the line."""
    sections = [section for track in crossing.tracks for section in track]
    sections += [piece.section for piece in site.road_pieces(crossing)]
    cameras = [("camera", camera.id) for camera in site.cameras.values() if camera.crossing == crossing.id]
    return [
        *(("section", name) for name in sections),
        ("notice", crossing.id),
        ("crossing", crossing.id),
        *cameras,
    ]


def around(site: Site, device: Device, routes: Collection[str]) -> list[Device]:
    """The sections near it, their signals and points, and those signals' routes; none if it has no place."""
    sections = dict.fromkeys(_sections_at(site, *device))
    for _ in range(_SECTIONS_AROUND):
        sections |= dict.fromkeys([beside for section in sections for beside in _beside(site, section)])
    signals = [signal.id for end, signal in site.signals_at.items() if site.graph.section_at(end) in sections]
    return [
        *(("section", section) for section in site.sections if section in sections),
        *(("signal", signal) for signal in signals),
        *(("point", point.id) for point in site.points.values() if point.section in sections),
        *(("route", route) for route in routes if route.startswith(tuple(f"{name}-" for name in signals))),
    ]


def _sections_at(site: Site, kind: str, device: str) -> list[str]:
    if kind == "section" and device in site.graph.section_pieces:
        return [device]
    if kind == "point" and device in site.points:
        return [site.points[device].section]
    if kind == "count_point" and device in site.count_points:
        return [site.graph.section_at(site.count_points[device].near)]
    if kind == "signal" and device in site.signals and (at := site.signals[device].at):
        end = End.parse(at)
        return [site.graph.section_at(site.graph.linked.get(end, end))]
    return []


def _beside(site: Site, section: str) -> Iterator[str]:
    graph = site.graph
    for piece in graph.section_pieces[section]:
        yield from (graph.section_at(graph.linked[end]) for end in piece.ends if end in graph.linked)
