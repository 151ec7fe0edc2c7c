from itertools import pairwise

import pytest
from pytest import approx

from tests.support.runs import make_site
from tests.support.stations import Restarted, StationRun, fault, occupy, order, route, station

SIGNALS = ("S1", "S2", "S3", "S4")
TRACKS = ("t0", "t1", "t2", "t3", "t4")


def line(processors=(), both_ways=False, **keys):
    """Signal Sn stands before track tn, and Rn after it facing back. There is no interlocking."""
    signals = [{"id": f"S{n}", "kind": "block", "at": f"t{n - 1}.b"} for n in range(1, 5)]
    signals += [{"id": f"R{n}", "kind": "block", "at": f"t{n + 1}.a"} for n in range(4) if both_ways]
    return make_site(
        tracks=[{"id": id, "length_m": 1500} for id in TRACKS],
        links=[[f"t{n}.b", f"t{n + 1}.a"] for n in range(4)],
        signals=[s | {"installation": "processor" if s["id"] in processors else "relay"} for s in signals],
        **keys,
    )


def shown(run, at_s=float("inf")):
    return [(run.aspect(signal, at_s), run.code(signal, at_s)) for signal in SIGNALS]


@pytest.mark.parametrize("processors", [(), SIGNALS, ("S1", "S3")])
@pytest.mark.parametrize("cause", ["false_occupied", "broken_rail"])
def test_no_code_gives_red_then_yellow_then_green_on_either_installation(processors, cause):
    run = StationRun(fault(10, cause, section="t4"), site=line(processors))

    assert shown(run, 0) == [("green", "green")] * 4
    assert shown(run) == [("green", "green"), ("green", "green"), ("yellow", "yellow"), ("red", "red_yellow")]


def test_a_passing_train_turns_each_signal_red_then_yellow_then_green():
    train = {"id": "T", "enter": "t0.a", "speed_kmh": 108, "length_m": 300}
    run = StationRun(site=line(), trains=[train])

    assert [aspect for _, aspect in run.aspects("S1")] == ["green", "red", "yellow", "green"]
    assert run.first("signal", "S1", "aspect", "red") == approx(1500 / 30, abs=0.01)


def test_a_red_lamp_that_is_out_when_needed_moves_the_red_back_one_signal():
    run = StationRun(fault(5, "lamp_out", signal="S4", lamp="red"), occupy(10, "t4"), site=line())

    assert shown(run, 9) == [("green", "green")] * 4
    assert shown(run) == [("green", "green"), ("yellow", "yellow"), ("red", "red_yellow"), ("dark", "none")]
    assert run.first("signal", "S4", "lamps_ok", False) == 5


@pytest.mark.parametrize(("lamps", "aspect"), [(["green"], "yellow"), (["green", "yellow"], "red")])
def test_a_failed_proceed_lamp_gives_the_next_more_restrictive_aspect(lamps, aspect):
    run = StationRun(*(fault(5, "lamp_out", signal="S2", lamp=lamp) for lamp in lamps), site=line())

    assert run.aspect("S2") == aspect


@pytest.mark.parametrize(
    ("routes", "row"),
    [
        ([], ("red", "red_yellow", "yellow", "yellow")),
        ([("N", "N3")], ("two_yellow", "yellow", "flashing_yellow", "green")),
        ([("N", "N3"), ("N3", "B2")], ("two_yellow_flashing", "yellow", "flashing_yellow", "green")),
        ([("N", "N1")], ("yellow", "yellow", "green", "green")),
        ([("N", "N1"), ("N1", "B2")], ("green", "green", "green", "green")),
    ],
)
def test_the_signal_before_a_station_follows_the_entry_signal(routes, row):
    run = StationRun(*(route(1, *ends) for ends in routes))

    assert (run.aspect("N"), run.code("N"), run.aspect("B1"), run.code("B1")) == row


def test_an_entry_signal_with_its_red_lamp_out_puts_the_signal_before_it_to_red():
    run = StationRun(fault(5, "lamp_out", signal="N", lamp="red"))

    assert (run.aspect("N"), run.aspect("B1")) == ("dark", "red")


@pytest.mark.parametrize(("processors", "cycles"), [((), 1), (("S2",), 3)])
def test_a_processor_accepts_a_better_code_after_three_cycles_and_a_relay_after_one(processors, cycles):
    run = StationRun(occupy(10, "t3", for_s=20), site=line(processors))

    code_improves_s = run.changes("signal", "S3", "code_sent")[-1][0]
    assert run.aspects("S2")[1:] == [(10, "yellow"), (approx(code_improves_s + cycles * 1.6), "green")]


@pytest.mark.parametrize(("lost_s", "clears"), [(5, False), (8, True)])
def test_a_signal_rides_out_a_shunt_lost_for_up_to_five_seconds(lost_s, clears):
    standing = {"id": "T", "enter": "t1.a", "speed_kmh": 54, "length_m": 100, "stop": {"after_m": 700}}
    run = StationRun(fault(100, "shunt_loss", section="t1", for_s=lost_s), site=line(), trains=[standing])

    assert any(aspect != "red" for second, aspect in run.aspects("S1") if second > 50) == clears


ALLOWED_S = {
    "green": [(0.30, 0.36), (0.11, 0.17), (0.17, 0.23), (0.11, 0.17), (0.17, 0.23), (0.56, 0.62)],
    "yellow": [(0.33, 0.39), (0.11, 0.17), (0.33, 0.39), (0.71, 0.77)],
    "red_yellow": [(0.18, 0.24), (0.56, 0.62)] * 2,
}


def is_allowed(measure):
    parts = [value for name, value in measure.items() if name != "code"]
    assert sum(parts) == approx(1.6, abs=0.03)
    return all(
        low <= part <= high for part, (low, high) in zip(parts, ALLOWED_S[measure["code"]], strict=True)
    )


def test_sound_codes_measure_within_their_limits_with_some_scatter():
    run = StationRun(occupy(0, "t4"), site=line(), seconds=20_000)
    measures = [data for signal in SIGNALS for _, data in run.series("signal", signal, "measure")]

    assert {measure["code"] for measure in measures} == set(ALLOWED_S)
    assert all(map(is_allowed, measures))
    assert len({measure["pulse_1_s"] for measure in measures}) > 10


@pytest.mark.parametrize(("processors", "behind"), [((), "green"), (("S2",), "red")])
def test_a_distorted_code_is_measured_and_stops_only_a_processor(processors, behind):
    run = StationRun(fault(10, "code_noise", signal="S3", for_s=50), site=line(processors))

    assert (run.aspect("S2", 20), run.aspect("S2")) == (behind, "green")
    measured = [(second, is_allowed(data)) for second, data in run.series("signal", "S3", "measure")]
    assert measured == [(0, True), (10, False), (40, False), (60, True)]


def test_when_one_channel_fails_the_other_takes_over_and_with_both_the_signal_is_red():
    downs = (fault(10, "channel_down", signal="S2"), fault(50, "channel_down", signal="S2", channel=2))
    run = StationRun(*downs, site=line(["S2"]))

    assert run.first("signal", "S2", "channels_ok", False) == 10
    assert run.aspects("S2") == [(0, "green"), (50, "red")]


def test_a_false_proceed_shows_green_into_an_occupied_block():
    run = StationRun(occupy(5, "t2"), fault(10, "false_proceed", signal="S2", for_s=10), site=line())

    assert run.aspects("S2") == [(0, "green"), (5, "red"), (10, "green"), (20, "red")]


def crossed_line():
    crossing = {"id": "X", "protection": "half_barriers", "length_m": 15, "tracks": [["t1", "t2", "x", "t3"]]}
    order_of_tracks = ("t0", "t1", "t2", "x", "t3", "t4")
    return make_site(
        tracks=[{"id": id, "length_m": 200 if id in ("t2", "x") else 1500} for id in order_of_tracks],
        links=[[f"{a}.b", f"{b}.a"] for a, b in pairwise(order_of_tracks)],
        signals=[
            {"id": id, "kind": "block", "at": at}
            for id, at in zip(SIGNALS, ("t0.b", "t1.b", "t3.b", "t4.b"), strict=True)
        ],
        crossings=[crossing],
    )


def test_the_obstruction_button_puts_the_signal_before_the_crossing_to_red_and_cuts_the_code_over_it():
    run = StationRun(order(10, "obstruction", crossing="X", for_s=30), site=crossed_line())

    assert shown(run, 10) == [
        ("yellow", "yellow"),
        ("red", "red_yellow"),
        ("green", "none"),
        ("green", "green"),
    ]
    assert shown(run) == [("green", "green")] * 4


@pytest.mark.parametrize("silent", [("section", "t2"), ("crossing", "X")])
def test_after_a_restart_signals_are_red_until_they_hear_and_a_stale_input_is_red_again(silent):
    block = Restarted(crossed_line(), "block")
    block.until(30)
    assert block.aspect("S2") == "red"

    block.hear_all_clear()
    block.hear("crossing", "X", obstruction_signal=False)
    block.until(60)
    assert block.aspect("S2") == "green"

    block.engine.lose(*silent)
    block.until(60)
    assert block.aspect("S2") == "red"


def test_a_block_signal_follows_the_points_in_its_block():
    site = make_site(
        tracks=[{"id": id, "length_m": 1500} for id in ("w", "main", "spur")],
        points=[{"id": "1", "length_m": 40, "section": "P"}],
        links=[["w.b", "1.toe"], ["1.normal", "main.a"], ["1.reverse", "spur.a"]],
        signals=[{"id": "S", "kind": "block", "at": "w.b"}],
    )
    run = StationRun(occupy(5, "spur"), order(10, "throw", point="1", to="reverse"), site=site)

    assert run.aspects("S") == [(0, "green"), (10, "red")]


TWO_WAY = [{"id": "R1", "kind": "block", "at": "e2.a"}, {"id": "R3", "kind": "block", "at": "e3.a"}]


def test_reversing_a_line_puts_out_one_directions_signals_and_lights_the_others():
    run = StationRun(order(10, "direction"), route(30, "N1", "B2"), site=station(more_signals=TWO_WAY))

    assert [run.aspect(signal, 0) for signal in ("B2", "B4", "R1", "R3")] == [
        "green",
        "green",
        "dark",
        "dark",
    ]
    assert [run.aspect(signal) for signal in ("B2", "B4", "R1", "R3")] == ["dark", "dark", "yellow", "green"]
    assert run.changes("line", "e1..e3", "toward") == [(0, "e3.b"), (10, "e1.a")]
    assert run.refusals() == ["the direction of line e1..e3 is set the other way"]


@pytest.mark.parametrize(
    ("obstacle", "reason"),
    [
        (occupy(1, "e2"), "line e1..e3 is not clear: section e2 is occupied"),
        (occupy(1, "e2", for_s=6), "line e1..e3 has only just cleared"),
        (route(1, "N1", "B2"), "departure N1-B2 onto line e1..e3 is set"),
        (order(1, "key_token"), "the key token of line e1..e3 is out"),
    ],
)
def test_a_line_is_reversed_only_when_all_of_it_is_clear_and_no_departure_is_set(obstacle, reason):
    run = StationRun(obstacle, order(10, "direction"), site=station(more_signals=TWO_WAY))

    assert run.refusals() == [reason]
    assert run.changes("line", "e1..e3", "reversed") == [(0, False)]


def test_with_several_lines_the_command_has_to_name_one():
    run = StationRun(order(1, "direction"), order(2, "direction", line="x"), order(3, "direction", line="w2"))

    assert run.refusals() == [
        "say which 'line': w0..w3, e1..e3",
        "I has no line 'x'; its lines are w0..w3, e1..e3",
    ]
    assert run.changes("line", "w0..w3", "reversed") == [(0, False), (3, True)]


def test_a_departure_reverses_a_clear_line_by_itself_where_that_is_set():
    site = station({"auto_direction": True}, more_signals=TWO_WAY)
    run = StationRun(order(1, "direction"), route(30, "N1", "B2"), site=site)

    assert (run.refusals(), run.aspect("N1")) == ([], "green")


def test_a_train_from_beyond_the_boundary_takes_a_clear_two_way_line():
    train = {"id": "T", "at_s": 10, "enter": "t4.b", "speed_kmh": 54, "length_m": 300}
    run = StationRun(site=line(both_ways=True), trains=[train], seconds=700)

    assert [aspect for _, aspect in run.aspects("R2")][-3:] == ["red", "yellow", "green"]
    assert run.aspects("S2") == [(0, "green"), (10, "dark")]
    assert run.value("train", "T", "present") is False


def test_an_entry_signal_that_no_interlocking_works_stays_red():
    site = make_site(
        tracks=[{"id": id, "length_m": 1500} for id in "abc"],
        links=[["a.b", "b.a"], ["b.b", "c.a"]],
        signals=[{"id": "S", "kind": "block", "at": "a.b"}, {"id": "N", "kind": "entry", "at": "b.b"}],
    )
    run = StationRun(order(1, "auto_working", signal="N"), site=site)

    assert (run.aspects("N"), run.aspects("S")) == ([(0, "red")], [(0, "yellow")])
    assert run.refusals() == ["signal N has no train route along a main track"]
