import pytest

from devices.crossing.repeater import repeater_pattern
from devices.crossing.rules import approach_m, category, notification_s


@pytest.mark.parametrize(
    ("length_m", "protection", "coded", "seconds"),
    [
        (15, "half_barriers", False, 31.8),
        (8, "lights", False, 30),
        (15, "half_barriers", True, 32),
        (15, "attended_barriers", False, 40),
        (41, "attended_barriers", True, 43.5),
        (15, "full_barriers", False, 41.8),
        (8, "full_barriers", True, 42),
    ],
)
def test_notification_time(length_m, protection, coded, seconds):
    assert notification_s(length_m, protection, coded) == pytest.approx(seconds)


def test_approach_for_15_m_and_120_kmh_is_1068_m():
    assert round(approach_m(120, 31.8)) == 1068


@pytest.mark.parametrize(
    ("trains", "row"),
    [
        ((0, 16), "IV IV IV III II"),
        ((17, 100), "IV IV III II I"),
        ((101, 200), "IV III II I I"),
        ((201, 999), "III II II I I"),
    ],
)
def test_category_at_both_edges_of_every_cell(trains, row):
    columns = [(0, 200), (201, 1000), (1001, 3000), (3001, 7000), (7001, 99_999)]
    for vehicles, expected in zip(columns, row.split(), strict=True):
        assert {category(120, t, v) for t in trains for v in vehicles} == {expected}


def test_above_120_kmh_the_category_is_i_whatever_the_traffic():
    assert category(121, 1, 1) == category(121, None, None) == "I"
    assert category(120, None, 5) is None


@pytest.mark.parametrize(
    ("contacts", "on_s", "off_s"),
    [
        ({"lamp_b2_ok": False}, 0.3, 0.3),
        ({"flasher_ok": False}, 1, 0.3),
        ({"feeder_reserve_ok": False}, 1, 1),
    ],
)
def test_repeater_lamp_tells_faults_apart(contacts, on_s, off_s):
    assert repeater_pattern({"warning": False} | contacts)[1:] == (on_s, off_s)


def test_repeater_lamp_is_dark_then_flashing_then_steady():
    assert repeater_pattern({"warning": False, "flasher_ok": True}).on_s == 0
    assert all(repeater_pattern({"warning": True, "barrier_down": False})[1:])
    assert repeater_pattern({"warning": True, "barrier_down": True}).off_s == 0
