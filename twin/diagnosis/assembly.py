"""Builds the watches of a site, and tells each whose changes concern it."""

from twin.diagnosis.approach import Approach
from twin.diagnosis.aspect import AspectWatch, Lie, Start, Way
from twin.diagnosis.board import Board
from twin.diagnosis.branches import find_turns
from twin.diagnosis.camera import CameraWatch, ZoneWatch
from twin.diagnosis.counter import CounterWatch
from twin.diagnosis.crossing import CrossingWatch
from twin.diagnosis.envelope import with_tolerance
from twin.diagnosis.line_approach import LineApproach
from twin.diagnosis.movements import Movements
from twin.diagnosis.occupancy import fastest_mps
from twin.diagnosis.point import PointWatch
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.signal import SignalWatch
from twin.diagnosis.station_approach import StationApproach
from twin.diagnosis.watch import Reported, Watch
from twin.routes.blocks import blocks, crossings_on
from twin.routes.paths import Path
from twin.routes.table import all_routes
from twin.site.graph import End
from twin.site.model import Site
from twin.site.schema import Crossing


class Assembly:
    def __init__(self, site: Site, board: Board) -> None:
        self.by_device: dict[tuple[str, str], Watch] = {}
        """The watch that takes each device's messages."""
        self._site = site
        self._board = board
        self._movements = Movements(board, site.id, site.speed_kmh, find_turns(site))
        self._sections = {
            name: SectionWatch(board, section, site.graph.section_length_m(name), self._movements.changes)
            for name, section in site.sections.items()
        }
        self._points = {
            name: PointWatch(board, point, self._sections[point.section])
            for name, point in site.points.items()
        }
        self._signals = {name: SignalWatch(board, name) for name in site.signals}
        self._join_sections()
        counters = self._counters()
        self._crossings = {name: self._crossing(crossing) for name, crossing in site.crossings.items()}
        cameras = {name: CameraWatch(board, name) for name in site.cameras}
        own = [*self._sections.values(), *self._points.values(), *self._signals.values()]
        self.by_device |= {
            (watch.kind, watch.id): watch for watch in [*own, *self._crossings.values(), *cameras.values()]
        }
        for name in site.interlockings:
            self._reported("interlocking", name)
        later = [*self._crossings.values(), *self._aspects(), *cameras.values(), *self._zones(cameras)]
        plain = [watch for watch in self.by_device.values() if isinstance(watch, Reported)]
        self.watches = [
            *plain,
            *self._sections.values(),
            self._movements,
            *counters,
            *own[len(self._sections) :],
            *later,
        ]
        """In the order in which they judge."""
        for rank, watch in enumerate(self.watches):
            watch.rank = rank

    def _reported(self, kind: str, device: str) -> Reported:
        watch = self.by_device.get((kind, device))
        if not isinstance(watch, Reported):
            watch = self.by_device[kind, device] = Reported(self._board, kind, device)
        return watch

    def _join_sections(self) -> None:
        site, sections = self._site, self._sections
        for joint in site.graph.joints():
            if joint.far is None:
                sections[site.graph.section_at(joint.near)].edge = True
            else:
                self._join_ends(joint.near, joint.far)
                self._join_ends(joint.far, joint.near)
        # A crossing's sections follow one another even where the site has no track for them.
        for track in (track for crossing in site.crossings.values() for track in crossing.tracks):
            for place, name in enumerate(track):
                sections[name].of_crossing = True
                sections[name].by_road |= place in (1, 2)
                for other in track[max(0, place - 1) : place + 2]:
                    _add_neighbour(sections[name], sections[other])
        for section in sections.values():
            section.edge |= section.length_m is None and len(section.neighbours) < 2
            _follow(section, self._movements)
        for end, signal in site.signals_at.items():
            if end in site.graph.linked:
                beyond = sections[site.graph.section_at(site.graph.linked[end])]
                sections[site.graph.section_at(end)].guards[beyond] = self._signals[signal.id]
            elif signal.kind == "shunt":
                sections[site.graph.section_at(end)].buffer_stop = True
        for name, point in self._points.items():
            _follow(sections[site.points[name].section], point)

    def _join_ends(self, end: End, other: End) -> None:
        section, neighbour = (self._sections[self._site.graph.section_at(each)] for each in (end, other))
        if neighbour in section.neighbours:
            (section.leg_to or {}).pop(neighbour, None)
        elif end.side in ("normal", "reverse"):
            section.leg_to = (section.leg_to or {}) | {neighbour: (self._points[end.piece], end.side)}
        _add_neighbour(section, neighbour)

    def _counters(self) -> list[CounterWatch]:
        site = self._site
        points: dict[str, list[Reported]] = {name: [] for name in site.sections if site.is_counted(name)}
        for name, joint in site.count_points.items():
            for side in {
                site.graph.section_at(end) for end in (joint.near, joint.far) if end
            } & points.keys():
                points[side].append(self._reported("count_point", name))
        counters = {
            name: CounterWatch(self._board, self._sections[name], own) for name, own in points.items()
        }
        for name, counter in counters.items():
            section = self._sections[name]
            for source in (section, *section.neighbours, *counter.points):
                _follow(source, counter)
            for other in (counters[each.id] for each in section.neighbours if each.id in counters):
                if other.group is not counter.group:
                    counter.group += other.group
                    for member in other.group:
                        member.group = counter.group
        for counter in counters.values():
            counter.group.sort(key=lambda member: member.id)
        return list(counters.values())

    def _crossing(self, crossing: Crossing) -> CrossingWatch:
        site = self._site
        tolerances = (with_tolerance(crossing, strict=True), with_tolerance(crossing, strict=False))
        top_mps = fastest_mps(site.speed_kmh / 3.6)
        approaches: list[Approach] = [
            LineApproach(
                index + 1, tuple(self._sections[name] for name in track), tolerances, lengths_m, top_mps
            )
            for index, (track, lengths_m) in enumerate(
                zip(crossing.tracks, site.outer_lengths_m(crossing), strict=True)
            )
        ]
        for index, piece in enumerate(site.road_pieces(crossing)):
            approaches.append(
                StationApproach(index + 1, self._sections[piece.section], piece.length_m, site.speed_kmh)
            )
        notice = self._reported("notice", crossing.id) if crossing.interlocking else None
        watch = CrossingWatch(self._board, crossing, site.notification_s(crossing), approaches, notice)
        for approach in approaches:
            for section in approach.sections:
                for source in (section, *(() if crossing.tracks else section.neighbours)):
                    _follow(source, watch)
        if notice is not None:
            _follow(notice, watch)
        return watch

    def _zones(self, cameras: dict[str, CameraWatch]) -> list[ZoneWatch]:
        zones = []
        for name, crossing in self._crossings.items():
            own = [watch for camera, watch in cameras.items() if self._site.cameras[camera].crossing == name]
            if own:
                zones.append(ZoneWatch(self._board, crossing, own))
                for source in (crossing, *own):
                    _follow(source, zones[-1])
        return zones

    def _aspects(self) -> list[AspectWatch]:
        site, graph = self._site, self._site.graph
        if not site.signals_at:
            return []
        routes: dict[str, list[Start]] = {}
        for route in all_routes(site) if site.interlockings else ():
            routes.setdefault(route.start, []).append(
                Start(self._reported("route", route.id), self._lie(route.path), bool(route.path.next_signal))
            )
        found = []
        for end, signal in site.signals_at.items():
            if signal.kind == "shunt":
                continue
            ways = [
                Way(
                    self._lie(path),
                    tuple(self._sections[name] for name in path.sections if name != graph.section_at(end)),
                    self._signals.get(path.next_signal or ""),
                    tuple(self._crossings[name] for name in crossings_on(site, path)),
                )
                for path in blocks(site)[signal.id]
            ]
            far = graph.linked.get(end)
            joint = (
                self._sections[graph.section_at(end)],
                self._sections[graph.section_at(far)] if far else None,
            )
            own = self._signals[signal.id]
            own.reversible = signal.kind == "block" and self._faces_another(signal.id)
            own_routes = None if signal.kind == "block" else routes.get(signal.id, [])
            interlocking = (
                self._reported("interlocking", signal.interlocking) if signal.interlocking else None
            )
            watch = AspectWatch(
                self._board, own, joint, ways, own_routes, interlocking, signal.kind == "entry"
            )
            sources: list[Watch | None] = [own, *joint, *(start.route for start in own_routes or ())]
            for way in ways:
                sources += [
                    way.next_signal,
                    *way.sections,
                    *way.crossings,
                    *(point for point, _ in way.points),
                ]
            for source in filter(None, sources):
                _follow(source, watch)
            found.append(watch)
        return found

    def _lie(self, path: Path) -> Lie:
        return tuple((self._points[name], position) for name, position in path.points.items())

    def _faces_another(self, signal: str) -> bool:
        """Its line has block signals for the other direction too."""
        site = self._site
        backward = {entry for path in blocks(site)[signal] for entry, _ in path.legs}
        return any(
            not backward.isdisjoint(way_out for _, way_out in path.legs)
            for other in site.signals_at.values()
            if other.kind == "block"
            for path in blocks(site)[other.id]
        )


def _add_neighbour(section: SectionWatch, other: SectionWatch) -> None:
    if other is not section and other not in section.neighbours:
        section.neighbours += (other,)


def _follow(source: Watch, follower: Watch) -> None:
    if follower not in source.followers:
        source.followers += (follower,)
