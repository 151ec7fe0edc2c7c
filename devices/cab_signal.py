"""The locomotive's cab signal (АЛСН): its light, the vigilance checks and the emergency brake."""

from typing import Annotated

from devices.setting import Period, Positive, Seconds, Settings, doc


class CabSettings(Settings, frozen=True, kw_only=True):
    change_s: Annotated[Seconds, doc("From a change of code to the change of light")] = 6
    leave_white_s: Annotated[Seconds, doc("The same, when the light is white")] = 15
    ignore_break_s: Annotated[Seconds, doc("A break in the code up to this long changes nothing")] = 1.5
    check_every_s: Annotated[Period, doc("Between vigilance checks")] = 35
    rare_check_every_s: Annotated[Period, doc("Between checks at white, once the driver asks for fewer")] = 75
    check_above_kmh: Annotated[Positive, doc("No periodic checks up to this speed")] = 10
    yellow_kmh: Annotated[Positive, doc("Periodic checks at yellow above this speed")] = 60
    red_yellow_kmh: Annotated[Positive, doc("Highest speed at red-yellow")] = 60
    red_kmh: Annotated[Positive, doc("Highest speed at red")] = 20
    whistle_s: Annotated[Period, doc("From the whistle to the emergency brake")] = 7
