"""What the rules require of a crossing: notification time, approach length and category."""

from bisect import bisect_left

from devices.crossing.settings import Protection

EQUIPMENT_S = 2
MARGIN_S = 10
_VEHICLE_M = 24
_STOP_LINE_M = 5
_VEHICLE_KMH = 8

_TRAINS_A_DAY = (16, 100, 200)
_VEHICLES_A_DAY = (200, 1000, 3000, 7000)
_CATEGORIES = (
    ("IV", "IV", "IV", "III", "II"),
    ("IV", "IV", "III", "II", "I"),
    ("IV", "III", "II", "I", "I"),
    ("III", "II", "II", "I", "I"),
)


def notification_s(length_m: float, protection: Protection, coded_approach: bool) -> float:
    """Time for the longest, slowest road vehicle to get clear."""
    clearing_s = (length_m + _VEHICLE_M + _STOP_LINE_M) / (_VEHICLE_KMH / 3.6) + EQUIPMENT_S + MARGIN_S
    least_s = 40 if protection == "attended_barriers" else 32 if coded_approach else 30
    return max(clearing_s, least_s) + (10 if protection == "full_barriers" else 0)


def approach_m(speed_kmh: float, notification_s: float) -> float:
    return 0.28 * speed_kmh * notification_s


def category(speed_kmh: float, trains_per_day: int | None, vehicles_per_day: int | None) -> str | None:
    """None where it depends on traffic figures that are not known."""
    if speed_kmh > 120:
        return "I"
    if trains_per_day is None or vehicles_per_day is None:
        return None
    return _CATEGORIES[bisect_left(_TRAINS_A_DAY, trains_per_day)][
        bisect_left(_VEHICLES_A_DAY, vehicles_per_day)
    ]
