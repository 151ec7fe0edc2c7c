"""The crossing's repeater lamp at the station (ЧДК), derived from the cabinet's contacts."""

from collections.abc import Mapping
from typing import NamedTuple

from devices.crossing.cabinet import LAMPS


class Pattern(NamedTuple):
    meaning: str
    on_s: float
    off_s: float


DARK = Pattern("well", 0, 1)
STEADY = Pattern("closed", 1, 0)
CLOSING = Pattern("closing", 0.75, 0.75)
LAMP_FAULT = Pattern("lamp", 0.3, 0.3)
FLASHER_FAULT = Pattern("flasher", 1, 0.3)
FEEDER_FAULT = Pattern("feeder", 1, 1)


def repeater_pattern(contacts: Mapping[str, object]) -> Pattern:
    """A closure shows over a fault. A contact that is not wired shows nothing."""
    if contacts.get("warning"):
        return CLOSING if contacts.get("barrier_down") is False else STEADY
    if any(contacts.get(f"lamp_{lamp}_ok") is False for lamp in LAMPS):
        return LAMP_FAULT
    if contacts.get("flasher_ok") is False:
        return FLASHER_FAULT
    if contacts.get("feeder_main_ok") is False or contacts.get("feeder_reserve_ok") is False:
        return FEEDER_FAULT
    return DARK
