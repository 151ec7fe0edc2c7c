"""Hard sun: sharp shadows that come, move and go, on ground with little texture to show through them."""

from functools import cache

import cv2
import numpy as np
import pytest

from tests.support.footage import CAR_BOX, HEIGHT, WIDTH, Watch, empty, settled, slid, with_car, zones

ROAD_COLOUR = 122, 126, 128


@cache
def asphalt():
    """The drawn crossing with a smooth road across the zone, and a line along that."""
    image = empty()
    image[65:195] = cv2.addWeighted(image, 0.1, np.full_like(image, ROAD_COLOUR), 0.9, 0)[65:195]
    cv2.line(image, (0, 164), (WIDTH, 164), (190, 190, 190), 2)
    return image


def drawn(*outlines):
    shade = np.zeros((HEIGHT, WIDTH))
    for outline in outlines:
        cv2.fillPoly(shade, [np.array(outline)], 1)
    return shade


def bar(left, top, right, bottom):
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def dapple():
    leaves = cv2.resize(np.random.default_rng(3).normal(size=(24, 32)), (WIDTH, HEIGHT), interpolation=2)
    return (leaves > -0.2) * drawn(bar(30, 70, 290, 190))


SHADE = {
    "edge": drawn([(0, 0), (170, 0), (230, 240), (0, 240)]),
    "shaft of sun": 1 - drawn([(110, 0), (170, 0), (210, 240), (150, 240)]),
    "gantry": drawn(
        *(bar(x, 100, x + 6, 240) for x in (140, 158)), *(bar(90, y, 220, y + 6) for y in (110, 128))
    ),
    "dapple": dapple(),
}


def in_sun(image, shade):
    """The sun is yellow, and the sky that lights the shade is blue."""
    soft = cv2.GaussianBlur(shade, (5, 5), 0)[..., None]
    return np.clip(image * ((1 - soft) * (1.15, 1.2, 1.22) + soft * (0.76, 0.72, 0.7)), 0, 255).astype(
        np.uint8
    )


def watching(image):
    watch = Watch(fps=1)
    watch.stare(image, 15)
    return watch


@pytest.mark.parametrize("shade", SHADE.values(), ids=SHADE)
def test_sharp_shadows_that_come_and_go_leave_plain_asphalt_clear(shade):
    watch = watching(asphalt())

    results = [watch.stare(image, 15) for image in (in_sun(asphalt(), shade), asphalt()) * 2]

    assert [zones(spell) for spell in results] == [{"clear"}] * 4


@pytest.mark.parametrize("colour", [(25, 25, 25), ROAD_COLOUR], ids=["dark", "road-coloured"])
@pytest.mark.parametrize("shade", SHADE.values(), ids=SHADE)
def test_a_stalled_car_keeps_its_time_as_the_sun_comes_out_and_leaves_a_clear_zone(shade, colour):
    watch, car = watching(asphalt()), with_car(asphalt(), colour=colour)

    stalled = watch.stare(car, 5) + watch.stare(in_sun(car, shade), 25)

    assert zones(stalled) == {"occupied"}
    assert stalled[-1].stopped_s == pytest.approx(29, abs=1)
    assert zones(watch.stare(in_sun(asphalt(), shade), 6)[1:]) == {"clear"}


@pytest.mark.parametrize("shade", SHADE.values(), ids=SHADE)
def test_a_person_is_not_taken_for_part_of_a_new_pattern_of_light(shade):
    watch, image = watching(asphalt()), asphalt().copy()
    cv2.rectangle(image, (185, 112), (194, 126), (190, 190, 190), cv2.FILLED)
    cv2.rectangle(image, (186, 126), (193, 140), (30, 28, 28), cv2.FILLED)

    assert zones(watch.stare(in_sun(image, shade), 15)) == {"occupied"}


@pytest.mark.parametrize("sunny_at_first", [False, True])
@pytest.mark.parametrize("shade", SHADE.values(), ids=SHADE)
def test_a_car_that_stops_as_the_sun_goes_in_is_not_erased_with_the_shadows(shade, sunny_at_first):
    watch = Watch(fps=1) if sunny_at_first else watching(asphalt())
    watch.stare(in_sun(asphalt(), shade), 25)

    assert zones(watch.stare(with_car(asphalt(), colour=(90, 90, 90)), 15)) == {"occupied"}


def test_a_shadow_that_has_moved_on_in_each_still_leaves_the_zone_clear():
    watch = watching(in_sun(empty(), SHADE["gantry"]))

    stills = [in_sun(empty(), np.roll(SHADE["gantry"], (by, by), (0, 1))) for by in range(7, 29, 7)]

    assert zones([watch.see(still) for still in stills]) == {"clear"}


def test_a_blank_road_coloured_thing_on_the_rails_is_held_for_30_minutes():
    watch, image = settled(fps=1 / 6), empty()
    cv2.rectangle(image, CAR_BOX, (100, 104, 106), cv2.FILLED)

    held = watch.stare(image, 1800)

    assert zones(held) == {"occupied"}
    assert watch.see(empty()).zone == "clear"


def test_shadows_that_creep_over_much_of_the_view_are_not_a_camera_that_turns():
    leaves = cv2.resize(np.random.default_rng(4).normal(size=(24, 32)), (WIDTH, HEIGHT), interpolation=2) > 0
    watch, under_trees = Watch(fps=0.1), drawn(bar(0, 0, 200, HEIGHT))

    results = [
        watch.see(in_sun(empty(), slid(leaves * 1.0, step / 8, 0) * under_trees)) for step in range(240)
    ]

    assert {result.health for result in results} == {"ok"}


def test_a_camera_that_creeps_out_of_aim_is_moved():
    watch = Watch(fps=0.1)

    results = [watch.see(slid(empty(), step / 8, 0)) for step in range(120)]

    assert (results[40].health, results[-1].health) == ("ok", "moved")
