"""The three codes, their timings and limits, and the two ways of decoding a cycle.

A cycle is the lengths of its pulses and gaps in seconds, in turn, starting with a pulse.
"""

from collections.abc import Sequence
from typing import Literal

Code = Literal["none", "red_yellow", "yellow", "green"]
Cycle = Sequence[float]

CODES: tuple[Code, ...] = ("none", "red_yellow", "yellow", "green")
"""From the most restrictive to the least; a code's place is also its number of pulses."""

CYCLE_S = 1.6
GROUP_GAP_S = 0.25
NOMINAL: dict[Code, Cycle] = {
    "none": (),
    "red_yellow": (0.23, 0.57, 0.23, 0.57),
    "yellow": (0.38, 0.12, 0.38, 0.72),
    "green": (0.35, 0.12, 0.22, 0.12, 0.22, 0.57),
}

READINGS = ("pulse_1_s", "gap_1_s", "pulse_2_s", "gap_2_s", "pulse_3_s", "gap_3_s")

_SHORT_GAP_S = (0.11, 0.17)
_LONG_GAP_S = (0.56, 0.62)
_LIMITS_S: dict[Code, tuple[tuple[float, float], ...]] = {
    "red_yellow": ((0.18, 0.24), _LONG_GAP_S, (0.18, 0.24), _LONG_GAP_S),
    "yellow": ((0.33, 0.39), _SHORT_GAP_S, (0.33, 0.39), (0.71, 0.77)),
    "green": ((0.30, 0.36), _SHORT_GAP_S, (0.17, 0.23), _SHORT_GAP_S, (0.17, 0.23), _LONG_GAP_S),
}
CODE_LIMITS_S: dict[str, dict[str, tuple[float, float]]] = {
    code: dict(zip(READINGS, limits, strict=False)) for code, limits in _LIMITS_S.items()
}
"""What is allowed at the transmitter relay, by code and reading."""

SOUND_STRETCH_S = -0.02
"""A sound transmitter relay picks up more slowly than it drops, which shortens each pulse."""
DISTORTED_STRETCH_S = 0.07


def transmitted(code: Code, stretch_s: float) -> Cycle:
    """The cycle with each pulse longer by `stretch_s`, at the cost of the gap after it."""
    return [part + (-stretch_s if index % 2 else stretch_s) for index, part in enumerate(NOMINAL[code])]


def count_pulses(cycle: Cycle, group_gap_s: float = GROUP_GAP_S) -> Code:
    """A relay decoder, and the locomotive's (ДКСВ-1): it counts pulses until a long gap.

    Four pulses or more are no code, and so is a steady current, which has no long gap.
    """
    for pulses, gap_s in enumerate(cycle[1::2], start=1):
        if gap_s > group_gap_s:
            return CODES[pulses] if pulses < len(CODES) else "none"
    return "none"


def match_timings(cycle: Cycle, tolerance_s: float = 0.05) -> Code:
    """A processor installation (АБ-ЧКУ): every pulse and gap has to be near its nominal length."""
    for code, nominal in NOMINAL.items():
        if len(cycle) == len(nominal) and all(
            round(abs(part - due), 6) <= tolerance_s for part, due in zip(cycle, nominal, strict=True)
        ):
            return code
    return "none"
