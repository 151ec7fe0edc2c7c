import pytest
from pytest import approx

from tests.support.stations import StationRun, arrival, fault, occupy, order, route, station

CROSSOVER = {"1": {"paired_with": "2"}}


def throw(at_s, to="reverse", point="1", **more):
    return order(at_s, "throw", point=point, to=to, **more)


def to_and_fro(every_s):
    return throw(1, every_s=2 * every_s), throw(1 + every_s, "normal", every_s=2 * every_s)


def test_detection_is_lost_for_the_three_seconds_of_a_throw_which_reports_its_time_and_current():
    run = StationRun(throw(10))

    assert run.positions("1") == [(0, "normal"), (10, "none"), (approx(13, abs=0.1), "reverse")]
    [(ended_s, measure)] = run.series("point", "1", "measure")
    assert measure == {"throw_s": approx(ended_s - 10), "current_a": approx(2, rel=0.05)}


@pytest.mark.parametrize("override", [False, True])
@pytest.mark.parametrize(
    ("lock", "reason"),
    [
        (route(1, "N", "N1"), "point 1 is locked in route N-N1"),
        (order(1, "lock", point="1"), "point 1 is locked by the operator"),
    ],
)
def test_a_locked_point_does_not_move_even_with_the_override(lock, reason, override):
    run = StationRun(lock, throw(10, override=override))

    assert (run.refusals(), run.positions("1"), run.value("point", "1", "locked")) == (
        [reason],
        [(0, "normal")],
        True,
    )


def test_an_unlocked_point_moves_again():
    run = StationRun(order(1, "lock", point="1"), order(5, "unlock", point="1"), throw(10))

    assert run.value("point", "1", "position") == "reverse"


def test_a_point_in_an_occupied_section_moves_only_with_the_override_which_is_recorded():
    run = StationRun(occupy(1, "P1"), throw(10), throw(20, override=True))

    assert run.refusals() == ["point 1 cannot move: section P1 is occupied"]
    assert [position for _, position in run.positions("1")] == ["normal", "none", "reverse"]
    assert run.changes("interlocking", "I", "override_count") == [(0, 0), (20, 1)]


@pytest.mark.parametrize("command", [throw(101), route(101, "N", "N3")])
def test_a_lost_shunt_does_not_let_a_point_move_under_a_train(command):
    on_the_point = arrival(enter="1.toe", speed_kmh=10, length_m=20, stop={"after_m": 30})
    run = StationRun(fault(100, "shunt_loss", section="P1", for_s=5), command, trains=[on_the_point])

    assert run.positions("1") == [(0, "normal")]


def test_a_throw_that_has_begun_finishes_even_if_the_section_is_then_occupied():
    run = StationRun(throw(10), occupy(11, "P1"))

    assert run.positions("1")[-1] == (approx(13, abs=0.1), "reverse")


def test_paired_points_move_together_or_not_at_all():
    run = StationRun(throw(10), occupy(20, "P2"), throw(30, "normal"), site=station(changes=CROSSOVER))

    for point in "12":
        assert run.positions(point) == [(0, "normal"), (10, "none"), (approx(13, abs=0.1), "reverse")]
    assert run.refusals() == ["point 2 cannot move: section P2 is occupied"]


@pytest.mark.parametrize("back_s", [15, 40])
def test_an_obstructed_point_slips_at_a_higher_current_and_can_be_thrown_back(back_s):
    run = StationRun(fault(1, "obstructed", point="1"), throw(10), throw(back_s, "normal"))

    assert run.positions("1") == [(0, "normal"), (10, "none"), (approx(back_s + 3, abs=0.1), "normal")]
    slipping_a, sound_a = (current_a for _, current_a in run.readings("point", "1", "current_a"))
    assert slipping_a > 1.25 * sound_a


def test_a_route_over_an_obstructed_point_is_given_up_and_another_can_be_set():
    run = StationRun(fault(1, "obstructed", point="1"), route(10, "N", "N3"), route(60, "N", "N1"))

    assert [status for _, status in run.statuses("N-N3")] == ["idle", "setting", "idle"]
    assert [aspect for _, aspect in run.aspects("N")] == ["red", "yellow"]


def test_a_trailed_point_loses_detection_rings_the_bell_and_puts_its_signal_to_red():
    run = StationRun(route(1, "N", "N1"), fault(10, "trailed", point="1", for_s=50))

    assert run.positions("1") == [(0, "normal"), (10, "none"), (60, "normal")]
    assert run.changes("interlocking", "I", "bell") == [(0, False), (10, True), (60, False)]
    assert run.aspects("N")[-1] == (approx(11, abs=1), "red")


def test_a_train_that_runs_through_a_point_trails_it():
    run = StationRun(trains=[arrival(enter="l.a", driver="reckless")])

    assert (run.value("point", "2", "position"), run.value("interlocking", "I", "bell")) == ("none", True)


def test_sound_throws_scatter_a_little_and_do_not_drift():
    times_s = [s for _, s in StationRun(*to_and_fro(60), seconds=6000).readings("point", "1", "throw_s")]

    assert len(set(times_s)) > 20
    assert 2.85 < min(times_s) < max(times_s) < 3.15


def test_drag_lengthens_throws_and_raises_the_current_long_before_detection_is_lost():
    run = StationRun(fault(0, "drag", point="1", over_s=6000), *to_and_fro(600), seconds=7500)

    for reading in ("throw_s", "current_a"):
        values = [value for second, value in run.readings("point", "1", reading) if second < 5500]
        assert values[::2] == sorted(values[::2])
        assert values[-1] > 1.4 * values[0]
    assert (run.value("point", "1", "position", 5500), run.value("point", "1", "position")) == (
        "normal",
        "none",
    )
