import pytest

from tests.support.logs import KM12
from tests.support.recordings import AT_REST, Diagnosis, closure, passage, run
from tests.support.runs import Run, km12, make_site, train

LINE = make_site(
    tracks=[{"id": name, "length_m": 1000} for name in "PQRST"],
    links=[["P.b", "Q.a"], ["Q.b", "R.a"], ["R.b", "S.a"], ["S.b", "T.a"]],
)
LINE_CLEAR = "0 -P -Q -R -S -T "
COUNTED = km12(sections=[{"id": name, "detection": "axle_counter"} for name in ("A1", "A2", "A3", "A4")])


def through(sections="PQRST", at_s=60, length_m=400):
    return run(at_s, 72, length_m, sections, [1000] * 5)[0]


def diagnose(script):
    return Diagnosis(KM12, AT_REST + script + " 2000 +flasher_ok")


@pytest.mark.parametrize("section", ["A2", "A3"])
def test_a_section_occupied_from_nowhere_is_the_one_cause_of_what_follows(section):
    found = diagnose(f"60 +{section} 800 -{section} " + closure(60, 800))

    assert found.roots == [(section, "false_occupied")]
    assert {alarm.code for alarm in found.alarms[1:]} == {
        "sequence_error",
        "false_activation",
        "long_closure",
    }
    assert section in found["false_occupied"].data["suspect"]
    assert all(alarm.cleared_s > 800 for alarm in found.alarms)


@pytest.mark.parametrize(
    ("section", "at_s"),
    [("A1", 80), ("A1", 110), ("A2", 108), ("A2", 128), ("A2", 138), ("A3", 118), ("A4", 130)],
)
def test_a_section_that_clears_for_a_moment_under_a_train_has_lost_its_shunt(section, at_s):
    found = diagnose(run()[0] + f"{at_s} -{section} {at_s + 3} +{section} " + closure(60, 200))

    assert found.roots == [(section, "shunt_loss")]
    assert all(alarm.cleared_s for alarm in found.alarms)


def test_a_train_that_vanishes_is_a_lost_shunt_even_in_the_last_row_of_a_log():
    found = Diagnosis(
        KM12, AT_REST + "60 +A1 +warning 75 -barrier_up 85 +barrier_down 105 +A2 107 -A1 110 -A2"
    )

    assert found.roots == [("A2", "shunt_loss")]


def test_a_road_that_opens_over_a_lost_train_is_listed_under_the_lost_shunt():
    found = diagnose("60 +A1 105 +A2 107 -A1 110 -A2 " + closure(60, 110))

    assert found.roots == [("A2", "shunt_loss")]
    assert found["opened_early"].cause == "shunt_loss"


@pytest.mark.parametrize("length_m", [100, 600])
@pytest.mark.parametrize("blind", ["A2", "A3"])
def test_a_section_that_never_sees_the_train_is_named(blind, length_m):
    script, cleared = run(length_m=length_m)
    script = script.replace(f"+{blind}", f"-{blind}")

    found = diagnose(script + closure(60, cleared[3]))

    assert found.roots == [(blind, "shunt_loss")]


def test_sections_that_clear_out_of_order_are_a_sequence_error():
    found = diagnose("60 +A1 105 +A2 115 +A3 125 +A4 130 -A2 135 -A1 155 -A3 200 -A4 " + closure(60, 200))

    assert found.roots == [("A2", "shunt_loss")]
    assert found["sequence_error"].cause == "shunt_loss"


def test_a_section_that_stays_occupied_behind_a_train_is_falsely_occupied():
    found = diagnose(run()[0].replace("-A2", "+A2") + "500 -A2 " + closure(60, 500))

    assert found.roots == [("A2", "false_occupied")]


def test_two_sections_that_drop_together_point_to_the_joint_between_them():
    found = Diagnosis(LINE, LINE_CLEAR + "60 +Q +R")

    assert len(found.roots) == 1
    assert all("joint" in alarm.data["suspect"] for alarm in found.alarms)
    assert sorted(found.codes) == [("Q", "false_occupied"), ("R", "false_occupied")]


def test_a_section_that_drops_just_ahead_of_a_train_is_too_soon_to_be_that_train():
    assert Diagnosis(LINE, LINE_CLEAR + through() + "112 +R").codes == [("R", "false_occupied")]


def test_trains_may_come_from_where_nothing_is_wired_and_go_there():
    assert Diagnosis(LINE, LINE_CLEAR + through() + through("TSRQP", 600), only="QRT").alarms == []


@pytest.mark.parametrize("headway_s", [72, 74, 80, 100, 130])
def test_a_train_close_behind_another_is_no_lost_shunt(headway_s):
    assert Diagnosis(LINE, LINE_CLEAR + through() + through(at_s=60 + headway_s) + "5000 -P").alarms == []


def test_a_train_may_stand_for_an_hour_and_go_back():
    script = "60 +P 110 +Q 130 -P 160 +R 180 -Q 3800 +Q 3820 -R 3850 +P 3870 -Q 3920 -P"

    assert Diagnosis(LINE, LINE_CLEAR + script).alarms == []


def test_a_disturbed_count_is_an_alarm_until_it_is_reset():
    found = Diagnosis(COUNTED, AT_REST + "60 A2=disturbed 100 -A2 " + closure(60, 100) + passage(200))

    assert found.codes == [("A2", "axle_disturbed")]
    assert found["axle_disturbed"].cleared_s == 102


@pytest.mark.parametrize("axles", [-1, 1])
@pytest.mark.parametrize("point", ["W.b", "A2.b", "A4.b"])
def test_the_count_point_that_miscounts_is_named(point, axles):
    events = [{"at_s": 1, "fault": "miscount", "count_point": point, "axles": axles}]

    found = Diagnosis(COUNTED, Run(COUNTED, trains=[train()], events=events).messages)

    assert [code for _, code in found.roots] == ["axle_disturbed"]
    assert found.alarms[0].data["suspect"] == f"count point {point}"


@pytest.mark.parametrize(
    ("fault", "unit"),
    [("link_down", "count point A2.b"), ("power_cycle", "evaluator"), ("cpu_mismatch", "evaluator")],
)
def test_a_fault_that_disturbs_several_sections_is_one_entry(fault, unit):
    events = [{"at_s": 50, "fault": fault, "count_point": "A2.b"}]

    found = Diagnosis(COUNTED, Run(COUNTED, events=events).messages)

    assert [code for _, code in found.roots] == ["axle_disturbed"]
    assert len(found.alarms) > 1
    assert all(unit in alarm.data["suspect"] for alarm in found.alarms)


def test_a_train_that_follows_into_the_section_behind_is_not_left_behind():
    script = (
        "60 +P 110 +Q 115 -P 160 +R 165 -Q 170 +P 200 +Q 205 -P 210 +S 215 -R 260 +T 265 -S 315 -T 3000 -P"
    )

    assert Diagnosis(LINE, LINE_CLEAR + script).alarms == []


def test_slow_trains_on_sight_may_have_just_one_short_section_between_them():
    leader, follower = (run(at_s, 20, 160) for at_s in (60, 128))
    # The two of them hold the long sections without a break.
    script = (leader[0] + follower[0]).replace("-A1", "+A1", 1).replace("-A4", "+A4", 1)

    assert diagnose(script + closure(60, follower[1][3])).alarms == []


@pytest.mark.parametrize(("section", "at_s", "for_s"), [("A1", 80, 45), ("W", 70, 100)])
def test_of_two_sections_with_a_train_lost_between_them_its_pace_tells_which(section, at_s, for_s):
    events = [{"at_s": at_s, "fault": "shunt_loss", "section": section, "for_s": for_s}]

    found = Diagnosis(km12(), Run(km12(), trains=[train()], events=events).messages)

    assert found.roots == [(section, "shunt_loss")]


def test_an_approach_that_drops_while_the_train_is_far_off_is_falsely_occupied_at_once():
    events = [{"at_s": 20, "fault": "false_occupied", "section": "A1"}]

    found = Diagnosis(km12(), Run(km12(), trains=[train()], events=events).messages)

    assert found.roots == [("A1", "false_occupied")]
    assert found["false_occupied"].data["since"].endswith("00:00:20.000Z")


def test_what_came_and_went_at_the_edge_is_no_train_for_the_next_section_so_soon():
    assert Diagnosis(LINE, LINE_CLEAR + "50 +T 66 -T 70 +S 80 -S 200 -P").codes == [("S", "false_occupied")]


@pytest.mark.parametrize("dropped", ["A1 A2", "A4 A3", "A1 A2 A3", "A1 A2 A3 A4"])
def test_sections_of_a_crossing_that_drop_together_are_no_train(dropped):
    names = dropped.split()
    found = diagnose(f"60 +{' +'.join(names)} 120 -{' -'.join(names)} " + closure(60, 120))

    assert found.roots == [(names[0], "false_occupied")]
    assert "joint" in found.alarms[0].data["suspect"]
    assert all(alarm.data["severity"] != "danger" for alarm in found.alarms)


def test_an_outer_section_that_flickers_is_one_false_occupancy():
    pulses = "".join(f"{s} +A1 +warning {s + 1} -A1 {s + 11} -warning " for s in range(60, 160, 20))

    found = diagnose(pulses)

    assert found.roots == [("A1", "false_occupied")]
    assert all(alarm.data["severity"] != "danger" for alarm in found.alarms)


def test_a_train_that_backs_out_of_an_outer_section_is_no_flicker():
    assert diagnose("60 +A1 90 -A1 " + closure(60, 90)).alarms == []


@pytest.mark.parametrize("found_again", ["", "205 +R 230 -R "])
def test_a_long_section_that_hides_a_train_is_one_alarm(found_again):
    found = Diagnosis(LINE, LINE_CLEAR + through().replace("+R", "-R") + found_again + "900 -P")
    slow = run(60, 36, 200, "PQRST", [1000] * 5)[0].replace("+R", "-R")

    assert found.codes == [("R", "shunt_loss")]
    assert Diagnosis(LINE, LINE_CLEAR + slow + "900 -P").codes == [("R", "shunt_loss")]


def test_a_train_that_is_leaving_when_the_log_begins_is_not_lost():
    start = "0 -A1 -A2 +A3 +A4 -warning +barrier_up -barrier_down 10 -A3 55 -A4 "

    assert Diagnosis(KM12, start + passage(200, sections=("A4", "A3", "A2", "A1"))).alarms == []


def test_a_log_may_begin_with_one_train_leaving_and_the_next_close_behind():
    script = "0 -P -Q +R -S +T 20 +S 30 -R 67 -T 70 +T 80 -S 130 -T 900 -P"

    assert Diagnosis(LINE, script).alarms == []


def test_a_section_with_no_wired_neighbour_tells_two_trains_from_one_by_their_times():
    assert Diagnosis(LINE, "0 -R 60 +R 110 -R 113 +R 163 -R 900 -R").alarms == []
    assert Diagnosis(LINE, "0 -R 60 +R 75 -R 78 +R 110 -R 900 -R").codes == [("R", "shunt_loss")]
