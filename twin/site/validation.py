"""The checks on a site file that span more than one entry."""

from collections import defaultdict
from collections.abc import Collection
from functools import partial
from itertools import pairwise
from zoneinfo import ZoneInfoNotFoundError, available_timezones

from twin.document import Document, Step
from twin.errors import InputError, suggest
from twin.progress import Show, counted
from twin.routes.paths import PathFinder
from twin.routes.table import all_routes
from twin.site.camera import validate_cameras
from twin.site.graph import End
from twin.site.inputs import validate_inputs
from twin.site.model import Site

_LISTS_WITH_IDS = ("tracks", "points", "sections", "signals", "interlockings", "crossings", "cameras")


def validate_site(site: Site, document: Document, show: Show) -> None:
    paths = partial(_paths, show=show)
    for check in (_zone, _unique_ids, _links, _points, _signals, paths, _flanks, _crossings):
        check(site, document)
    validate_cameras(site, document)
    validate_inputs(site, document)


def require_known(document: Document, what: str, name: str, known: Collection[str], *place: Step) -> None:
    if name not in known:
        raise document.error(f"there is no {what} '{name}'{suggest(name, known)}", *place)


def require_end(site: Site, document: Document, text: str, *place: Step) -> End:
    end = End.parse(text)
    if end not in site.graph.piece_at:
        ends = [str(known) for known in site.graph.piece_at if known.piece in (end.piece, text)]
        hint = f"; its ends are {', '.join(ends)}" if ends else suggest(text, map(str, site.graph.piece_at))
        raise document.error(f"there is no end '{text}'{hint}", *place)
    return end


def _zone(site: Site, document: Document) -> None:
    try:
        _ = site.zone
    except (ZoneInfoNotFoundError, ValueError, OSError):
        name = site.file.timezone
        raise document.error(
            f"there is no time zone '{name}'{suggest(name, available_timezones())}", "timezone"
        ) from None


def _unique_ids(site: Site, document: Document) -> None:
    for key in _LISTS_WITH_IDS:
        first: dict[str, int] = {}
        for index, entry in enumerate(getattr(site.file, key)):
            if first.setdefault(entry.id, index) != index:
                line = document.at(key, first[entry.id]).line
                raise document.error(
                    f"'{entry.id}' is in {key} twice; the first is on line {line}", key, index
                )


def _links(site: Site, document: Document) -> None:
    used: dict[End, int] = {}
    for index, link in enumerate(site.file.links):
        for text in link:
            end = require_end(site, document, text, "links", index)
            if end in used:
                line = document.at("links", used[end]).line
                raise document.error(f"end '{text}' is already linked on line {line}", "links", index)
            used[end] = index


def _points(site: Site, document: Document) -> None:
    partners: dict[str, str] = {}
    for index, point in enumerate(site.file.points):
        if point.paired_with is None:
            continue
        place = ("points", index, "paired_with")
        require_known(document, "point", point.paired_with, site.points, *place)
        if point.paired_with == point.id:
            raise document.error(f"point '{point.id}' is paired with itself", *place)
        for one, other in ((point.id, point.paired_with), (point.paired_with, point.id)):
            if partners.setdefault(one, other) != other:
                raise document.error(
                    f"point '{one}' is paired with both '{partners[one]}' and '{other}'", *place
                )


def _signals(site: Site, document: Document) -> None:
    placed: dict[End, str] = {}
    for index, signal in enumerate(site.file.signals):
        if signal.interlocking is not None:
            place = ("signals", index, "interlocking")
            require_known(document, "interlocking", signal.interlocking, site.interlockings, *place)
        if signal.at is None:
            continue
        end = require_end(site, document, signal.at, "signals", index, "at")
        if placed.setdefault(end, signal.id) != signal.id:
            raise document.error(f"signal '{placed[end]}' already stands at '{end}'", "signals", index, "at")
        if signal.kind is None:
            cause = f"signal '{signal.id}' needs a 'kind': block, entry, exit or shunt"
            raise document.error(cause, "signals", index)
        if signal.kind != "block" and signal.interlocking is None and len(site.interlockings) > 1:
            raise document.error(
                f"{signal.kind} signal '{signal.id}' needs an 'interlocking'", "signals", index
            )


def _paths(site: Site, document: Document, show: Show) -> None:
    finders = {False: PathFinder(site), True: PathFinder(site, shunting=True)}
    for index, signal in enumerate(counted(site.file.signals, show)):
        try:
            if signal.at is not None:
                finders[signal.kind == "shunt"].to_signals(signal)
        except InputError as error:
            raise document.error(error.cause, "signals", index) from None


def _flanks(site: Site, document: Document) -> None:
    if not any(interlocking.flank for interlocking in site.file.interlockings):
        return
    starting = defaultdict(list)
    for route in all_routes(site):
        starting[route.start].append(route)
    for index, interlocking in enumerate(site.file.interlockings):
        for number, flank in enumerate(interlocking.flank):
            place = ("interlockings", index, "flank", number)
            require_known(document, "signal", flank.start, site.signals, *place, "from")
            for point in flank.points:
                require_known(document, "point", point, site.points, *place, "points")
            routes = [route for route in starting[flank.start] if flank.to in (None, route.to)]
            if not routes:
                to = f" to '{flank.to}'" if flank.to else ""
                raise document.error(f"there is no route from '{flank.start}'{to}", *place)
            for point, position in flank.points.items():
                if all(route.points[point] != position for route in routes):
                    cause = f"route '{routes[0].id}' needs point '{point}' {routes[0].points[point]}"
                    raise document.error(f"{cause}, so it cannot be {position} for its flank", *place)


def _crossings(site: Site, document: Document) -> None:
    pieces = site.tracks | site.points
    for index, crossing in enumerate(site.file.crossings):
        place = ("crossings", index)
        in_station = crossing.interlocking is not None and bool(crossing.pieces)
        if bool(crossing.tracks) == in_station or (
            crossing.tracks and (crossing.interlocking or crossing.pieces)
        ):
            cause = f"crossing '{crossing.id}' needs either 'tracks', or 'interlocking' and 'at'"
            raise document.error(cause, *place)
        if crossing.interlocking is not None:
            require_known(
                document, "interlocking", crossing.interlocking, site.interlockings, *place, "interlocking"
            )
        for piece in crossing.pieces:
            require_known(document, "track or point", piece, pieces, *place, "at")
        for number, track in enumerate(crossing.tracks):
            _crossing_track(site, document, track, *place, "tracks", number)


def _crossing_track(site: Site, document: Document, track: tuple[str, ...], *place: Step) -> None:
    for section in track:
        require_known(document, "section", section, site.sections, *place)
        if track.count(section) > 1:
            raise document.error(f"section '{section}' is in one track of a crossing twice", *place)
    laid = site.graph.section_pieces
    for one, other in pairwise(track):
        if one in laid and other in laid and not site.graph.ends_between(one, other):
            cause = f"sections '{one}' and '{other}' are not linked; list a crossing's four sections in order"
            raise document.error(cause, *place)
