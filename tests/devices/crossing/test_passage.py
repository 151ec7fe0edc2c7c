import pytest

from tests.support.cabinets import Bench

LONG_TRAIN = {"+1": 0, "+2": 45, "+3": 55, "+4": 65, "-1": 75, "-2": 85, "-3": 95}


def passage(steps, reverse=False, **settings):
    """`+2` occupies section 2 and `-2` clears it, at that second."""
    crossing = Bench(**settings)
    for step, second in sorted(steps.items(), key=lambda item: item[1]):
        section = 5 - int(step[1]) if reverse else int(step[1])
        crossing.wait(second - crossing.now / 1000).occupy(section, occupied=step[0] == "+")
    return crossing


def proved(steps, **options):
    """With the train still in section 4, only a proof lets the lights go out."""
    return not passage(steps, **options).wait(20)["warning"]


@pytest.mark.parametrize("reverse", [False, True])
def test_the_opening_delay_starts_when_section_2_clears(reverse):
    steps = {step: second for step, second in LONG_TRAIN.items() if step != "-3"}

    assert passage(steps, reverse).seconds_until(barrier_down=False) == 10


@pytest.mark.parametrize(
    ("step", "in_time", "out_of_time", "others"),
    [
        ("+1", 30, 30.001, {}),
        ("+3", 48, 47.999, {}),
        ("+4", 85, 85.001, {"-1": 86, "-2": 87}),
        ("-3", 115, 115.001, {}),
        ("-3", 172, 172.001, {"-2": 160}),
    ],
    ids=[
        "2 at least 15 s after 1",
        "3 at least 3 s after 2",
        "4 at most 30 s after 3",
        "3 clear within 30 s of 2",
        "3 clear within 107 s of 4",
    ],
)
def test_each_timed_step_holds_to_the_millisecond(step, in_time, out_of_time, others):
    assert proved(LONG_TRAIN | others | {step: in_time})
    assert not proved(LONG_TRAIN | others | {step: out_of_time})


@pytest.mark.parametrize(("reverse", "seconds"), [(False, 64.8), (True, 36)])
def test_section_4_must_clear_within_its_length_at_50_kmh(reverse, seconds):
    crossing = passage(LONG_TRAIN, reverse, outer_m=(500, 900))

    assert not crossing.wait(seconds)["warning"]
    assert crossing.wait(0.001)["warning"]


@pytest.mark.parametrize("order", ["+1 +2 -1 +3 -2 +4 -3", "+1 -1 +2 -2 +3 -3 +4"])
def test_a_short_train_may_clear_each_section_in_the_instant_that_it_enters_the_next(order):
    seconds = {"+1": 0, "+2": 45, "-1": 45, "+3": 55, "-2": 55, "+4": 65, "-3": 65}

    assert proved({step: seconds[step] for step in order.split()})


@pytest.mark.parametrize("swap", [("+2", "+3"), ("+3", "+4"), ("-1", "-2"), ("-2", "-3")])
def test_a_step_out_of_order_voids_the_proof(swap):
    one, other = swap

    assert not proved(LONG_TRAIN | {one: LONG_TRAIN[other], other: LONG_TRAIN[one]})


@pytest.mark.parametrize("section", [3, 1], ids=["backs from 4 into 3", "a following train"])
def test_a_voided_proof_closes_the_crossing_again_until_all_four_are_clear(section):
    crossing = passage(LONG_TRAIN).wait(20)
    assert not crossing["warning"]

    assert crossing.occupy(section)["warning"]
    assert crossing.wait(1).clear(section).seconds_until(warning=False) is None
    assert crossing.clear(4).seconds_until(warning=False) == 20
