import math
import random

import pytest

from tests.support.logs import KM12
from tests.support.recordings import AT_REST, Diagnosis, passage

DAY_S = 86_400


def readings(name, values, every_s=3600):
    return " ".join(f"{(index + 1) * every_s} {name}={value:.3f}" for index, value in enumerate(values)) + " "


def diagnose(script):
    return Diagnosis(KM12, AT_REST + script)


def slope(start, end, count):
    return [start + (end - start) * index / (count - 1) for index in range(count)]


DRIFTS = [
    ("battery_v", 28, 24, "battery_low"),
    ("insulation_mohm", 300, 25, "insulation_low"),
    ("supply_v", 228, 198, "voltage_low"),
    ("motor_v", 27, 23, "voltage_low"),
    ("lamp_v", 12.2, 10.5, "voltage_low"),
    ("flash_per_min", 40, 38, "flash_rate"),
    ("flash_per_min", 40, 42, "flash_rate"),
    ("A2.track_v", 2, 1, "track_voltage"),
]


@pytest.mark.parametrize("every_s", [60, DAY_S])
@pytest.mark.parametrize(("name", "usual", "limit", "code"), DRIFTS)
def test_a_drift_is_warned_of_before_its_limit_with_the_time_that_is_left(name, usual, limit, code, every_s):
    found = diagnose(readings(name, [usual] * 10 + slope(usual, limit, 41)[:-1], every_s))

    alarm = found[code]
    assert len(found.alarms) == 1
    assert alarm.data["allowed"] == limit
    assert alarm.data["limit_in_s"] == pytest.approx(51 * every_s - alarm.at_s, rel=0.1)
    assert "reaches the limit in about" in alarm.data["text"]


@pytest.mark.parametrize(("name", "usual", "limit", "code"), DRIFTS)
def test_a_reading_beyond_its_limit_is_one_alarm_while_it_hovers_there(name, usual, limit, code):
    margin = usual - limit
    hovering = [limit + margin * sign * 0.01 for sign in (-1, 1) * 10]

    found = diagnose(readings(name, [usual, *hovering, usual, usual]))

    assert len(found.alarms) == 1
    assert (found[code].at_s, found[code].cleared_s) == pytest.approx((2 * 3600, 22 * 3600), abs=2)


@pytest.mark.parametrize(("name", "usual", "limit", "code"), DRIFTS)
def test_noise_and_a_daily_swing_are_no_trend(name, usual, limit, code):
    chance, margin = random.Random(name), usual - limit
    values = [
        usual + margin * (0.12 * math.sin(hour / 24 * math.tau) + chance.gauss(0, 0.03))
        for hour in range(24 * 60)
    ]

    assert diagnose(readings(name, values)).alarms == []


def test_a_device_is_judged_by_its_own_history():
    assert diagnose(readings("battery_v", [25.5] * 50)).alarms == []
    assert diagnose(readings("battery_v", slope(28, 25.5, 6))).codes == [("X1", "battery_low")]


@pytest.mark.parametrize(
    ("name", "usual", "low"),
    [("motor_v", 230, 205), ("clutch_v", 26, 22), ("A2.track_v", 0.8, 0.3), ("A2.track_v", 15, 6)],
)
def test_equipment_of_another_rating_is_known_by_its_first_reading(name, usual, low):
    assert diagnose(readings(name, [usual] * 5)).alarms == []
    assert len(diagnose(readings(name, [usual, usual, low])).alarms) == 1


def test_a_step_to_a_new_level_within_the_limit_is_no_trend():
    assert diagnose(readings("battery_v", [28] * 20 + [26] * 200)).alarms == []


def test_a_battery_that_runs_down_is_listed_under_the_lost_feeder():
    found = diagnose("100 -feeder_main_ok supply_v=0 " + readings("battery_v", slope(26, 23, 8)))

    assert found.roots == [("X1", "feeder_lost")]
    assert {alarm.code for alarm in found.alarms} == {"feeder_lost", "voltage_low", "battery_low"}


def test_a_load_that_is_switched_off_or_dimmed_has_no_low_voltage():
    script = "10 motor_v=0 lamp_v=0 flash_per_min=0 20 lamp_v=12 "
    script += "30 lamp_v=4.8 +night_mode 40 -night_mode lamp_v=12"

    assert diagnose(script).alarms == []


def test_the_voltage_under_a_train_is_no_drift_even_just_before_its_relay_is_reported():
    assert (
        diagnose(
            passage() + "10 A2.track_v=2 104.5 A2.track_v=0.05 120 A2.track_v=0.04 146 A2.track_v=2"
        ).alarms
        == []
    )


def test_a_relay_that_drops_at_last_is_listed_under_the_drift():
    found = diagnose(readings("A2.track_v", slope(2, 1.05, 12)) + "50000 +A2")

    assert found.roots == [("A2", "track_voltage")]
    assert found["false_occupied"].cause == "track_voltage"


def trains(travels_s):
    return "".join(
        passage(60 + 3600 * index, down_s=took_s, up_s=took_s) for index, took_s in enumerate(travels_s)
    )


def test_a_barrier_that_slows_is_warned_of_before_its_motor_cuts_out():
    found = diagnose(trains([10, 10, 11, 12, 13, 14, 15, 16, 10, 10]))

    assert found.codes == [("X1", "barrier_slow")]
    alarm = found["barrier_slow"]
    assert (alarm.data["measured"], alarm.data["allowed"]) == (14, 20)
    assert alarm.data["limit_in_s"] == pytest.approx(6 * 3600, rel=0.05)
    assert 8 * 3600 < alarm.cleared_s < 9 * 3600


def test_a_barrier_that_has_always_taken_16_s_is_not_slowing():
    assert diagnose(trains([16, 15.5, 16.5] * 4)).alarms == []
