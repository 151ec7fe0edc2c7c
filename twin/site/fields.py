"""The fields that real equipment can report, for each kind of device, and how a raw value is written."""

import math
import re
from typing import Literal

Raw = int | float | str
"""What an input carries: a number (on is 1, off is 0), or a word in lower case."""

Shape = Literal["contact", "count", "reading"] | tuple[str, ...]
"""True or false, a whole number, a measured number, or one of some words."""


def _all(shape: Shape, names: str) -> dict[str, Shape]:
    return dict.fromkeys(names.split(), shape)


_ELECTRICAL = _all("reading", "supply_v battery_v insulation_mohm current_a")
_ASPECTS = ("red", "yellow", "flashing_yellow", "green", "two_yellow", "two_yellow_flashing")
FIELDS: dict[str, dict[str, Shape]] = {
    "section": {
        "occupancy": ("clear", "occupied", "disturbed", "unknown"),
        "axles": "count",
        "track_v": "reading",
        **_ELECTRICAL,
    },
    "count_point": {"count": "count", "healthy": "contact", **_ELECTRICAL},
    "crossing": {
        **_all("contact", "warning bell barrier_up barrier_down white_light flasher_ok"),
        **_all("contact", "lamp_a1_ok lamp_a2_ok lamp_b1_ok lamp_b2_ok feeder_main_ok feeder_reserve_ok"),
        **_all("contact", "night_mode obstruction_signal button_close button_open button_hold"),
        "button_bell_off": "contact",
        **_all("reading", "lamp_v motor_v clutch_v flash_per_min"),
        **_ELECTRICAL,
    },
    "signal": {
        "aspect": (*_ASPECTS, "white", "blue", "call_on", "dark", "proceed"),
        "code_sent": ("none", "red_yellow", "yellow", "green"),
        **_all("contact", "lamps_ok flasher_ok channels_ok"),
        **_all("reading", "lamp_v flash_per_min pulse_1_s gap_1_s pulse_2_s gap_2_s pulse_3_s gap_3_s"),
        **_ELECTRICAL,
    },
    "point": {
        "position": ("normal", "reverse", "none"),
        "locked": "contact",
        **_all("reading", "throw_s motor_v"),
        **_ELECTRICAL,
    },
    "route": {"status": ("idle", "setting", "locked", "approach_locked", "occupied", "releasing")},
    "camera": {
        "zone": ("clear", "occupied", "unknown"),
        "stopped": "contact",
        "health": ("ok", "offline", "frozen", "dark", "covered", "moved"),
    },
}

_ON = "on true yes y high так да вкл увімк ввімк увімкнено ввімкнено включено істина истина"
_OFF = "off false no n low ні нет викл выкл откл вимк вимкн вимкнено виключено выключено хибність ложь"
_SWITCH_WORDS = dict.fromkeys(_ON.split(), 1) | dict.fromkeys(_OFF.split(), 0)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"([-+]?\d{1,3}([ '’,.])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", re.ASCII)
_HEX = re.compile(r"0x[0-9a-f]{1,16}|0b[01]{1,64}")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_MAX_DIGITS = 40


def parse_raw(text: str) -> Raw:
    """`1`, `0x1F`, `28,1` and `Off` are numbers. Anything else is a word."""
    word = text.translate(_TYPOGRAPHY).strip().casefold()
    if len(word) > _MAX_DIGITS:
        return word
    if _HEX.fullmatch(word):
        return int(word, 0)
    digits = word
    if not _NUMBER.fullmatch(word) and (grouped := _GROUPED.fullmatch(word)):
        digits = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if _NUMBER.fullmatch(digits) and math.isfinite(number := float(digits.replace(",", "."))):
        return int(number) if number.is_integer() and abs(number) < 2**53 else number
    return _SWITCH_WORDS.get(word.removesuffix("."), word)
