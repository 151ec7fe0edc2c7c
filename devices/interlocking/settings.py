"""What an interlocking and its point machines are set to."""

from typing import Annotated, Literal

from devices.setting import Period, Settings, doc

Turnout = Literal["1/9", "1/11", "1/18", "1/22"]
DIVERGING_KMH: dict[Turnout, float] = {"1/9": 50, "1/11": 50, "1/18": 80, "1/22": 120}


class PointSettings(Settings, frozen=True, kw_only=True):
    turnout: Annotated[Turnout, doc("The frog's angle, which sets the diverging speed")] = "1/11"
    throw_s: Annotated[Period, doc("How long a throw takes")] = 3


class InterlockingSettings(Settings, frozen=True, kw_only=True):
    release: Annotated[Literal["sectional", "whole_route"], doc("How a route is freed behind a train")] = (
        "sectional"
    )
