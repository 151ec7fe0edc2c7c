"""Section faults of a few seconds beside a train, and the sound movements that look most like them."""

import pytest

from benchmarks.diagnosis_faults import run_trial
from benchmarks.diagnosis_logs import FAULTS, faulty_log, sound_log
from tests.support.logs import KM12
from tests.support.recordings import FOUR, Diagnosis, run
from tests.support.runs import Run, km12, make_site, train
from twin.scenario import Event

CLEAR = "0 -A1 -A2 -A3 -A4 "
TRACKLESS = make_site(
    sections=[{"id": name} for name in FOUR],
    crossings=[{"id": "X1", "protection": "lights", "length_m": 15, "tracks": [list(FOUR)]}],
)


def diagnose(script, site=KM12):
    return Diagnosis(site, CLEAR + script + " 3000 +flasher_ok")


def simulate(fault, section, at_s, for_s, **changes):
    """The train enters W at 10 s, A1 at 85 s, A2 at 130 s, A3 at 140 s, A4 at 150 s and E at 195 s."""
    events = [{"at_s": at_s, "fault": fault, "section": section, "for_s": for_s}]
    return Diagnosis(km12(), Run(km12(), 700, trains=[train(**changes)], events=events).messages)


@pytest.mark.parametrize(
    ("section", "at_s", "for_s"),
    [
        ("A1", 45, 3),
        ("A2", 88, 3),
        ("A1", 162, 10),
        ("A2", 172, 3),
        ("A3", 216, 3),
        ("A4", 262, 10),
        ("E", 400, 12),
    ],
)
def test_a_brief_occupancy_ahead_of_a_train_or_behind_it_is_false(section, at_s, for_s):
    assert simulate("false_occupied", section, at_s, for_s).roots == [(section, "false_occupied")]


def test_a_section_that_drops_early_and_again_when_the_train_is_due_has_not_lost_it():
    assert simulate("false_occupied", "A2", 115, 5).roots == [("A2", "false_occupied")]


def test_a_train_that_goes_on_had_not_backed_into_the_section_behind():
    found = simulate("false_occupied", "A3", 338, 30, speed_kmh=40, length_m=300)

    assert found.roots == [("A3", "false_occupied")]


def test_a_drop_at_the_edge_is_not_blamed_on_the_section_that_the_train_then_enters():
    assert ("A4", "false_occupied") not in simulate("false_occupied", "E", 142, 30).codes


@pytest.mark.parametrize(
    ("section", "at_s", "for_s"),
    [("W", 52, 10), ("A2", 142, 10), ("A3", 152, 10), ("A4", 62, 120), ("A4", 182, 120), ("E", 286, 10)],
)
def test_a_shunt_lost_for_longer_than_a_blip_is_one_entry(section, at_s, for_s):
    assert simulate("shunt_loss", section, at_s, for_s).roots == [(section, "shunt_loss")]


@pytest.mark.parametrize("site", [KM12, TRACKLESS], ids=["with track", "without"])
def test_a_blip_in_the_middle_of_a_slow_train_is_told_from_a_gap_by_the_steady_pace(site):
    assert diagnose(run(speed_kmh=36)[0] + "195 -A2 199 +A2", site).roots == [("A2", "shunt_loss")]


@pytest.mark.parametrize(
    ("site", "script"),
    [
        (KM12, "60 +A1 200 +A2 230 +A3 260 +A4 262 -A2 266 +A2 290 -A1 335 -A2 380 -A3 560 -A4"),
        (
            TRACKLESS,
            "60 +A1 129 +A2 144 +A3 145 -A2 150 +A2 154 -A1 160 +A4 161 -A3 165 +A3 169 -A2 184 -A3 260 -A4",
        ),
    ],
    ids=["closing up", "on sight"],
)
def test_a_gap_between_two_trains_is_no_lost_shunt(site, script):
    assert diagnose(script, site).alarms == []


def test_a_fast_train_may_come_in_just_as_a_slow_one_has_left_the_first_section():
    script = "0 -W -E 51 +E 147.4 +A4 148.7 -E 152.5 +E 205.3 +A3 212.9 -E"

    assert Diagnosis(KM12, CLEAR + script).alarms == []


def test_a_second_train_may_stop_on_the_road_while_the_first_leaves():
    assert (
        diagnose("60 +A1 258 +A2 294 +A3 330 +A4 600 -A4 800 +A4 820 -A1 856 -A2 892 -A3 1050 -A4").alarms
        == []
    )


@pytest.mark.parametrize(
    ("fault", "section", "at_s"),
    [
        ("jumper_open", "4-10СП", 655),
        ("broken_rail", "W20", 1644),
        ("broken_rail", "НДП", 1503),
        ("joint_short", "11СП", 1423),
        ("false_occupied", "4-10СП", 1473),
        ("shunt_loss", "5Т", 1238),
        ("shunt_loss", "11СП", 1494),
    ],
)
def test_a_fault_beside_a_train_that_stands_or_shunts_in_the_demo_is_named(fault, section, at_s):
    assert run_trial(Event(at_s, "fault", fault, "section", section, {}, 2100)).right_unit


@pytest.mark.parametrize("for_s", [60, None])
@pytest.mark.parametrize(
    ("fault", "device", "code"),
    [
        ("battery_wear", {"crossing": "X1"}, "battery_low"),
        ("insulation", {"crossing": "X1"}, "insulation_low"),
        ("ballast_leak", {"section": "A2"}, "track_voltage"),
    ],
)
def test_wear_that_has_only_minutes_is_warned_of_before_they_are_over(fault, device, code, for_s):
    event = {"at_s": 10, "fault": fault} | device | ({"for_s": for_s} if for_s else {})

    found = Diagnosis(km12(), Run(km12(), 300, duration_s=300, events=[event]).messages)

    assert [root for _, root in found.roots] == [code]
    assert found[code].data["limit_in_s"] > 0


def test_sound_logs_written_from_the_rules_raise_nothing():
    assert [index for index in range(20) if sound_log(str(index)).alarms()] == []


# A drop and a gap of seconds beside a train can be either fault of its section, so those are tested above.
@pytest.mark.parametrize("fault", [name for name in FAULTS if "for 2-" not in name])
def test_a_log_written_from_the_rules_raises_the_alarm_of_its_fault(fault):
    for index in range(3):
        log, device = faulty_log(fault, str(index))

        assert (device, FAULTS[fault][0]) in [(alarm.device, alarm.data["code"]) for alarm in log.alarms()]
