"""The cabinet's own proof of passage, run twice: with its timers at either end of their tolerance.

What the lenient one demands, a sound cabinet must do. What the strict one does not demand, it must not.
"""

from functools import lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from devices.crossing.settings import CrossingSettings
from devices.setting import ms
from twin.diagnosis.watch import SLACK_MS

_PROOF_TOLERANCE = 0.15
# A cabinet that waits longer for a slow train to leave endangers nobody, so that side is wide.
_PATIENCE = 2
_NORMAL_S = {"barrier_delay_s": (14, 16), "barrier_travel_s": (8, 12), "reopen_delay_s": (8, 18)}


class Range(NamedTuple):
    least_s: float
    most_s: float

    def holds(self, measured_ms: int) -> bool:
        return ms(self.least_s) - SLACK_MS <= measured_ms <= self.most_ms

    @property
    def most_ms(self) -> int:
        return ms(self.most_s) + SLACK_MS


@lru_cache(maxsize=256)
def normal_range(name: str, set_s: float) -> Range:
    """The range that the rules give a timer, or one as wide around a setting that lies outside it."""
    least_s, most_s = _NORMAL_S[name]
    if least_s <= set_s <= most_s:
        return Range(least_s, most_s)
    half_s = (most_s - least_s) / 2
    return Range(max(0.0, set_s - half_s), set_s + half_s)


def with_tolerance(settings: CrossingSettings, *, strict: bool) -> CrossingSettings:
    sign = 1 if strict else -1

    def least(seconds: float) -> float:
        return max(0.0, seconds + sign * (_PROOF_TOLERANCE * seconds + 1))

    def most(seconds: float) -> float:
        return max(0.1, seconds * (1 - _PROOF_TOLERANCE) - 1) if strict else seconds * _PATIENCE

    return replace(
        settings,
        proof_1_to_2_s=least(settings.proof_1_to_2_s),
        proof_2_to_3_s=least(settings.proof_2_to_3_s),
        proof_3_to_4_s=most(settings.proof_3_to_4_s),
        proof_clearing_s=most(settings.proof_clearing_s),
        proof_3_clear_s=most(settings.proof_3_clear_s),
        proof_speed_kmh=settings.proof_speed_kmh * (1 + _PROOF_TOLERANCE if strict else 1 / _PATIENCE),
    )
