import json

import pytest

from tests.support import EXAMPLES

KM12 = (EXAMPLES / "km12.yaml").read_text(encoding="utf-8")


def site_file(tmp_path, sound, spoilt):
    path = tmp_path / "site.yaml"
    path.write_text(KM12.replace(sound, spoilt), encoding="utf-8")
    return path


def test_check_gives_what_the_rules_require(railtwin):
    (crossing,) = json.loads(railtwin("check", EXAMPLES / "km12.yaml", "--json").stdout)["crossings"]

    assert crossing["approach_m"] == pytest.approx(1068, abs=0.5)
    assert [crossing[key] for key in ("id", "notification_s", "category", "ok")] == ["X1", 31.8, "III", True]


@pytest.mark.parametrize(
    ("sound", "spoilt", "problem"),
    [
        ("A4, length_m: 900", "A4, length_m: 860", "A4 and A3 gives 1,060 m"),
        ("length_m: 15\n", "length_m: 15\n    barrier_travel_s: 15\n", "need 30 s"),
        ("length_m: 15\n", "length_m: 15\n    warning_delay_s: 2\n", "gives 1,033 m"),
    ],
)
def test_a_crossing_that_falls_short_is_a_result_unless_strict(railtwin, tmp_path, sound, spoilt, problem):
    path = site_file(tmp_path, sound, spoilt)

    assert not json.loads(railtwin("check", path, "--json").stdout)["crossings"][0]["ok"]
    assert problem in railtwin("check", path, "--strict", exit_code=1).stdout


def test_check_says_which_alarms_the_wiring_allows(railtwin):
    alarms = json.loads(railtwin("check", EXAMPLES / "km12.yaml", "--json").stdout)["alarms"]
    possible = {alarm["code"]: alarm["possible"] for alarm in alarms if alarm["device"] == "X1"}

    # The example wires the sections, the lights, the barrier and the battery, but no lamp and no camera.
    assert [possible[code] for code in ("short_warning", "barrier_stuck", "battery_low")] == [True] * 3
    assert [possible[code] for code in ("lamp_out", "obstacle")] == [False] * 2
    assert "not possible  lamp_out: needs" in railtwin("check", EXAMPLES / "km12.yaml").stdout


def test_bad_input_exits_2_with_one_line_naming_file_line_and_cause(railtwin, tmp_path):
    path = site_file(tmp_path, "protection", "protecton")
    done = railtwin("check", path, exit_code=2)

    assert done.stdout == ""
    assert (
        done.stderr
        == f"railtwin: {path}, line 24: unknown key 'protecton' in crossings; did you mean 'protection'?\n"
    )
