"""How a route is freed: behind a train, by cancelling, by emergency release; and what never frees it."""

import pytest
from pytest import approx

from tests.support.stations import (
    Restarted,
    StationRun,
    arrival,
    cancel,
    fault,
    occupy,
    order,
    route,
    station,
)

MAIN = route(1, "N", "N1")
SHUNTING = [{"id": "M", "kind": "shunt", "at": "a.b"}]


def after_proving(second):
    """A section has to stay clear for longer than the 5 s of a lost shunt."""
    return approx(second + 5.5, abs=0.5)


def test_a_large_station_releases_section_by_section_behind_the_train():
    run = StationRun(MAIN, trains=[arrival()])

    assert [status for _, status in run.statuses("N-N1")] == [
        "idle",
        "locked",
        "approach_locked",
        "occupied",
        "idle",
    ]
    assert run.changes("route", "N-N1", "sections")[1:] == [
        (1, ["a", "P1", "m"]),
        (after_proving(216.7), ["P1", "m"]),
        (after_proving(220), []),
    ]


def test_a_small_station_releases_the_whole_route_at_once():
    run = StationRun(MAIN, site=station({"release": "whole_route"}), trains=[arrival()])

    assert run.changes("route", "N-N1", "sections")[1:] == [(1, ["a", "P1", "m"]), (after_proving(220), [])]


def test_a_point_behind_a_departing_train_is_free_while_the_rest_is_still_locked():
    slow = arrival(enter="m.a", speed_kmh=18, length_m=50)
    run = StationRun(route(1, "N1", "B2"), order(210, "throw", point="2", to="reverse"), trains=[slow])

    assert (run.refusals(), run.status("N1-B2", 210)) == ([], "occupied")


def test_a_short_fast_locomotive_releases_its_route():
    through = (MAIN, route(1, "N1", "B2"))
    run = StationRun(*through, trains=[arrival(at_s=20, speed_kmh=120, length_m=15)])

    assert (run.status("N-N1"), run.status("N1-B2"), run.aspect("N"), run.aspect("N1")) == (
        "idle",
        "idle",
        "red",
        "red",
    )


@pytest.mark.parametrize("train_on_approach", [False, True])
@pytest.mark.parametrize("section", ["a", "P1", "m"])
def test_a_section_that_is_shunted_and_freed_alone_releases_nothing(section, train_on_approach):
    approach = [occupy(2, "w3", for_s=25)] if train_on_approach else []
    run = StationRun(MAIN, *approach, occupy(10, section, for_s=30))

    assert run.value("route", "N-N1", "sections") == ["a", "P1", "m"]


def test_sections_that_drop_and_pick_up_together_release_nothing():
    run = StationRun(MAIN, *(occupy(10, section, for_s=2 + n) for n, section in enumerate(("a", "P1", "m"))))

    assert (run.status("N-N1"), run.value("route", "N-N1", "sections")) == ("locked", ["a", "P1", "m"])


def test_false_occupancies_in_turn_release_nothing_before_a_train_has_had_time_to_stop():
    phantom = (occupy(10 + 5 * n, section, for_s=10) for n, section in enumerate(("a", "P1", "m")))
    run = StationRun(MAIN, occupy(2, "w3"), *phantom)

    assert run.changes("route", "N-N1", "sections")[2:] == [(approx(10 + 180, abs=2), [])]


def test_a_shunt_lost_for_five_seconds_releases_nothing():
    astride = arrival(length_m=100, stop={"after_m": 3170})
    lost = fault(300, "shunt_loss", section="P1", for_s=5)
    run = StationRun(MAIN, lost, order(302, "throw", point="1", to="reverse"), trains=[astride])

    assert run.value("route", "N-N1", "sections") == ["a", "P1", "m"]
    assert run.positions("1") == [(0, "normal")]


def test_a_lost_shunt_on_the_last_section_under_the_train_releases_nothing():
    tail_on_the_point = arrival(length_m=100, stop={"after_m": 3220})
    run = StationRun(MAIN, fault(300, "shunt_loss", section="P1", for_s=5), trains=[tail_on_the_point])

    assert run.value("route", "N-N1", "sections") == ["P1", "m"]


@pytest.mark.parametrize(("dead_s", "aspect"), [(1.3, "yellow"), (3, "red")])
def test_a_feeder_switch_releases_nothing_and_a_brief_one_leaves_the_signal_clear(dead_s, aspect):
    run = StationRun(
        MAIN, fault(10, "feeder_switch", interlocking="I"), site=station({"feeder_switch_s": dead_s})
    )

    assert (run.aspect("N"), run.statuses("N-N1")) == (aspect, [(0, "idle"), (1, "locked")])
    assert run.changes("interlocking", "I", "feeder") == [(0, "main"), (10, "reserve")]


@pytest.mark.parametrize(
    ("start", "approach", "wait_s"), [("N", None, 6), ("N", "w3", 180), ("M", None, 6), ("M", "a", 60)]
)
def test_cancelling_drops_the_signal_at_once_and_releases_after_its_delay(start, approach, wait_s):
    train = [occupy(5, approach)] if approach else []
    run = StationRun(route(1, start, "N1"), *train, cancel(10, start), site=station(more_signals=SHUNTING))

    assert run.aspects(start)[-1] == (10, "red" if start == "N" else "blue")
    assert run.statuses(f"{start}-N1")[-2:] == [(10, "releasing"), (10 + wait_s, "idle")]
    assert run.changes("point", "1", "locked")[-1] == (10 + wait_s, False)


def test_a_train_that_is_running_through_locks_the_exit_route_from_the_entry_signals_approach():
    run = StationRun(MAIN, route(1, "N1", "B2"), cancel(150, "N1"), trains=[arrival()])

    assert run.statuses("N1-B2")[-2:] == [(150, "releasing"), (330, "idle")]


def test_cancelling_is_refused_once_the_train_has_entered():
    run = StationRun(MAIN, cancel(300, "N"), trains=[arrival(stop={"after_m": 3050})], seconds=900)

    assert run.refusals() == ["a train has entered route N-N1; what it leaves locked needs emergency release"]
    assert run.status("N-N1") == "occupied"


def test_a_train_that_cannot_stop_for_a_cancelled_route_finds_it_still_locked():
    run = StationRun(
        MAIN, cancel(198, "N"), trains=[arrival(driver="reckless", stop={"after_m": 3120})], seconds=900
    )

    assert run.statuses("N-N1")[-2:] == [(198, "releasing"), (approx(201, abs=2), "occupied")]


@pytest.mark.parametrize("after_m", [3050, 3130, 3200])
def test_a_route_that_a_train_has_reversed_out_of_stays_locked_until_emergency_release(after_m):
    backing = arrival(length_m=300, stop={"after_m": after_m, "for_s": 5, "reverse": True})
    releases = [order(500, "emergency_release", section=section) for section in ("a", "P1", "m")]
    run = StationRun(MAIN, *releases, route(700, "N", "N3"), trains=[backing], seconds=800)

    assert run.value("route", "N-N1", "sections", 499) == ["a", "P1", "m"]
    assert run.statuses("N-N1")[-2:] == [(500, "releasing"), (680, "idle")]
    assert run.changes("interlocking", "I", "releasing")[1:] == [(500, ["a", "P1", "m"]), (680, [])]
    assert (run.refusals(), run.status("N-N3")) == ([], "locked")


def test_a_section_that_stays_occupied_behind_a_train_is_freed_by_emergency_release():
    run = StationRun(
        MAIN,
        occupy(212, "P1"),
        order(300, "emergency_release", section="P1"),
        trains=[arrival()],
        seconds=600,
    )

    assert run.changes("point", "1", "locked")[-1] == (480, False)
    assert (run.status("N-N1"), run.value("interlocking", "I", "emergency_release_count")) == ("idle", 1)


def test_emergency_release_drops_the_signal_and_starts_afresh_if_a_train_moves_in():
    release = order(100, "emergency_release", section="P1")
    run = StationRun(MAIN, release, trains=[arrival(driver="reckless", stop={"after_m": 3050})], seconds=600)

    assert run.aspects("N")[-1] == (100, "red")
    entered_s = run.first("section", "a", "occupancy", "occupied")
    assert run.changes("point", "1", "locked")[-1] == (approx(entered_s + 180), False)


def test_emergency_release_of_a_free_section_is_refused():
    assert StationRun(order(1, "emergency_release", section="P1")).refusals() == ["section P1 is not locked"]


def test_a_shunting_move_onto_an_occupied_track_releases_its_route():
    wagons = arrival(id="W", enter="l.b", speed_kmh=20, length_m=50, stop={"after_m": 200})
    shunter = arrival(enter="a.a", at_s=100, speed_kmh=20, length_m=20, stop={"after_m": 400})
    run = StationRun(route(90, "M", "N3"), site=station(more_signals=SHUNTING), trains=[wagons, shunter])

    assert [status for _, status in run.statuses("M-N3")][-2:] == ["occupied", "idle"]


def restarted():
    interlocking = Restarted(station(), "interlocking")
    interlocking.hear_all_clear()
    interlocking.hear("signal", "B2", aspect="green", code_sent="green")
    interlocking.until(10)
    return interlocking


def test_after_a_restart_every_section_is_locked_until_emergency_release():
    interlocking = restarted()
    assert set(interlocking.value("interlocking", "I", "locked")) == {"a", "P1", "m", "l", "P2", "z"}
    assert "locked since a restart" in interlocking.tell("set_route", **{"from": "N", "to": "N1"})
    assert "locked since a restart" in interlocking.tell("throw", "point", "1", to="reverse")

    interlocking.tell("emergency_release")
    interlocking.until(200)
    interlocking.tell("set_route", **{"from": "N1", "to": "B2"})
    interlocking.until(210)

    assert interlocking.changes("interlocking", "I", "locked")[1] == (190, [])
    assert interlocking.aspect("N1") == "green"


def test_after_a_restart_a_point_lies_where_it_last_reported_or_else_is_not_detected():
    interlocking = restarted()

    interlocking.hear("point", "1", position="reverse", locked=False)

    assert [interlocking.value("point", point, "position") for point in "12"] == ["reverse", "none"]


@pytest.mark.parametrize("silent", [("section", "P2"), ("section", "e1"), ("signal", "B2")])
def test_a_stale_input_puts_the_signal_to_red_and_leaves_the_route_locked(silent):
    run = StationRun(route(1, "N1", "B2"), seconds=10)

    run.engine.lose(*silent)
    run.until(400)

    assert (run.aspect("N1", 9), run.aspect("N1", 12), run.status("N1-B2")) == ("green", "red", "locked")
