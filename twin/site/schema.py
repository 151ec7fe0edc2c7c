"""The site file, key by key."""

from typing import Annotated, Literal

from msgspec import Meta, field

from devices.block.settings import SignalSettings
from devices.crossing.settings import CrossingSettings
from devices.detection.settings import SectionSettings
from devices.interlocking.settings import InterlockingSettings, PointSettings, Position
from devices.setting import Count, Id, Positive, Settings, doc
from twin.site.camera import Camera
from twin.site.inputs import Input

SITE_VERSION = 1

SignalKind = Literal["block", "entry", "exit", "shunt"]
Speed = Annotated[float, Meta(ge=1, le=500)]


class Track(Settings, frozen=True, kw_only=True):
    id: Annotated[Id, doc("Its ends are `ID.a` and `ID.b`")]
    length_m: Annotated[Positive, doc("Length")]
    section: Annotated[Id | None, doc("The section that detects trains on it; its own id if not set")] = None


class Point(PointSettings, frozen=True, kw_only=True):
    id: Annotated[Id, doc("Its ends are `ID.toe`, `ID.normal` and `ID.reverse`")]
    length_m: Annotated[Positive, doc("Length along either leg")]
    section: Annotated[Id, doc("The section that detects trains on it")]
    paired_with: Annotated[Id | None, doc("The other point of a crossover; they move together")] = None


class Section(SectionSettings, frozen=True, kw_only=True):
    id: Annotated[Id, doc("Name")]


class Signal(SignalSettings, frozen=True, kw_only=True):
    id: Annotated[Id, doc("Name; with nothing else the signal is only monitored")]
    kind: Annotated[SignalKind | None, doc("What it does")] = None
    at: Annotated[str | None, doc("It governs trains that leave a piece by this end")] = None
    interlocking: Annotated[Id | None, doc("The interlocking that works it")] = None
    shunt: Annotated[bool, doc("An exit signal that starts shunting routes too")] = False


class Flank(Settings, frozen=True, kw_only=True):
    start: Annotated[Id, doc("The route's first signal")] = field(name="from")
    to: Annotated[Id | None, doc("Its last signal; every route from the first if not set")] = None
    points: Annotated[dict[str, Position], doc("Points off the route, and how they must lie")]


class Interlocking(InterlockingSettings, frozen=True, kw_only=True):
    id: Annotated[Id, doc("Name")]
    flank: Annotated[tuple[Flank, ...], doc("Extra points that routes need")] = ()


class Crossing(CrossingSettings, frozen=True, kw_only=True):
    id: Annotated[Id, doc("Name")]
    title: Annotated[str | None, doc("What people call it")] = None
    tracks: Annotated[
        tuple[tuple[Id, Id, Id, Id], ...], doc("Four sections for each track; the road lies in the middle")
    ] = ()
    interlocking: Annotated[Id | None, doc("In a station: the interlocking that closes it")] = None
    at: Annotated[Id | tuple[Id, ...], doc("In a station: the pieces that the road crosses")] = ()
    trains_per_day: Annotated[Count | None, doc("For the category")] = None
    vehicles_per_day: Annotated[Count | None, doc("For the category")] = None

    @property
    def pieces(self) -> tuple[str, ...]:
        """In a station, the pieces that the road crosses, each at its middle."""
        return (self.at,) if isinstance(self.at, str) else self.at


class SiteFile(Settings, frozen=True, kw_only=True):
    """A Railtwin site."""

    version: Annotated[Literal[1], doc("The format's version")]
    site: Annotated[Id, doc("The site's id, used in topics")]
    title: Annotated[str | None, doc("What people call it")] = None
    timezone: Annotated[str, doc("IANA zone for display, and for times that name none")] = "UTC"
    speed_kmh: Annotated[Speed, doc("Line speed")] = 120
    tracks: Annotated[tuple[Track, ...], doc("Plain pieces of track")] = ()
    points: Annotated[tuple[Point, ...], doc("Points")] = ()
    links: Annotated[tuple[tuple[str, str], ...], doc("Pairs of ends; an end with none is a boundary")] = ()
    sections: Annotated[
        tuple[Section, ...], doc("Sections that depart from the default, or have no track")
    ] = ()
    signals: Annotated[tuple[Signal, ...], doc("Signals")] = ()
    interlockings: Annotated[tuple[Interlocking, ...], doc("Station interlockings")] = ()
    crossings: Annotated[tuple[Crossing, ...], doc("Level crossings")] = ()
    cameras: Annotated[tuple[Camera, ...], doc("Crossing cameras")] = ()
    inputs: Annotated[tuple[Input, ...], doc("Real contacts and readings")] = ()
