"""A site that has been read and found sound, with its devices indexed by id."""

from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

from devices.crossing import rules
from twin.site.graph import End, Graph, Joint, Piece
from twin.site.schema import Crossing, Section, Signal, SiteFile


class Site:
    def __init__(self, file: SiteFile, folder: Path) -> None:
        self.file = file
        self.folder = folder
        """Relative paths in the file start here."""
        self.id = file.site
        self.title = file.title or file.site
        self.speed_kmh = file.speed_kmh
        self.inputs = file.inputs
        self.tracks = {track.id: track for track in file.tracks}
        self.points = {point.id: point for point in file.points}
        self.signals = {signal.id: signal for signal in file.signals}
        self.interlockings = {interlocking.id: interlocking for interlocking in file.interlockings}
        self.crossings = {crossing.id: crossing for crossing in file.crossings}
        self.cameras = {camera.id: camera for camera in file.cameras}
        self.sections = {piece.section: Section(id=piece.section) for piece in self._pieces()}
        self.sections |= {section.id: section for section in file.sections}

    def _pieces(self) -> list[Piece]:
        tracks = [Piece(t.id, t.length_m, t.section or t.id, is_point=False) for t in self.file.tracks]
        return tracks + [Piece(p.id, p.length_m, p.section, is_point=True) for p in self.file.points]

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.file.timezone)

    @cached_property
    def graph(self) -> Graph:
        return Graph(self._pieces(), ((End.parse(a), End.parse(b)) for a, b in self.file.links))

    @cached_property
    def signals_at(self) -> dict[End, Signal]:
        """Placed signals, by the end that they govern."""
        return {End.parse(signal.at): signal for signal in self.signals.values() if signal.at}

    @cached_property
    def count_points(self) -> dict[str, Joint]:
        """Each end of a counted section, named after the first end of its link."""
        return {
            joint.id: joint
            for joint in self.graph.joints()
            if any(end and self.is_counted(self.graph.section_at(end)) for end in (joint.near, joint.far))
        }

    def is_counted(self, section: str) -> bool:
        return self.sections[section].detection == "axle_counter"

    def devices(self, kind: str) -> Collection[str]:
        """The ids of one kind of device."""
        if kind == "count_point":
            return self.count_points
        by_kind: dict[str, Collection[str]] = {
            "section": self.sections,
            "crossing": self.crossings,
            "signal": self.signals,
            "point": self.points,
            "interlocking": self.interlockings,
            "camera": self.cameras,
        }
        return by_kind.get(kind, ())

    def road_pieces(self, crossing: Crossing) -> list[Piece]:
        """The pieces that a station crossing's road runs over."""
        ends = (End(name, "a" if name in self.tracks else "toe") for name in crossing.pieces)
        return [self.graph.piece_at[end] for end in ends]

    def notification_s(self, crossing: Crossing) -> float:
        """The warning time that the rules require."""
        sections = [section for track in crossing.tracks for section in track]
        sections += [piece.section for piece in self.road_pieces(crossing)]
        coded = any(self.sections[section].detection == "coded_track_circuit" for section in sections)
        return rules.notification_s(crossing.length_m, crossing.protection, coded)

    def outer_lengths_m(self, crossing: Crossing) -> list[tuple[float, float]]:
        """Of sections 1 and 4 on each track. One with no track counts as long as the rules require."""
        required_m = rules.approach_m(self.speed_kmh, self.notification_s(crossing))
        length_m = self.graph.section_length_m
        return [
            (length_m(track[0]) or required_m, length_m(track[3]) or required_m) for track in crossing.tracks
        ]
