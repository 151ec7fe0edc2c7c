import json
import os
from collections import defaultdict

from tests.support import EXAMPLES

ONE_TRAIN = EXAMPLES / "one-train.yaml"


def parsed(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_one_train_gives_the_times_in_its_header(railtwin):
    messages = parsed(railtwin("simulate", ONE_TRAIN))
    states = [m for m in messages if (m["kind"], m["type"]) == ("crossing", "state")]
    contacts = [
        (m["ts"][11:], *(m["data"][key] for key in ("warning", "barrier_up", "barrier_down"))) for m in states
    ]

    assert contacts[:6] == [
        ("06:00:00.000Z", False, True, False),
        ("06:01:25.000Z", True, True, False),
        ("06:01:40.000Z", True, False, False),
        ("06:01:50.000Z", True, False, True),
        ("06:03:00.000Z", True, False, False),
        ("06:03:10.000Z", False, True, False),
    ]
    alarms = [(m["data"]["code"], m["data"]["active"]) for m in messages if m["type"] == "alarm"]
    assert alarms == [("lamp_out", True), ("lamp_out", False)]


def test_messages_come_in_time_order_and_each_publisher_counts_from_1(railtwin):
    messages = parsed(railtwin("simulate", ONE_TRAIN))
    counts = defaultdict(list)
    for message in messages:
        counts[message["boot"]].append(message["seq"])

    assert [m["ts"] for m in messages] == sorted(m["ts"] for m in messages)
    assert all(seqs == list(range(1, len(seqs) + 1)) for seqs in counts.values())


def test_a_second_run_gives_the_same_bytes(railtwin, tmp_path):
    busy = tmp_path / "busy.yaml"
    demo = (EXAMPLES / "demo.yaml").read_text(encoding="utf-8")
    busy.write_text(
        demo.replace("demo-site.yaml", str(EXAMPLES / "demo-site.yaml")) + "\nduration_s: 1800\n",
        encoding="utf-8",
    )

    for scenario in (ONE_TRAIN, busy):
        runs = [
            railtwin("simulate", scenario, "--no-cameras", env=os.environ | {"PYTHONHASHSEED": seed}).stdout
            for seed in "12"
        ]
        assert runs[0] == runs[1] != ""


def test_the_store_holds_what_is_printed_and_a_second_run_adds_nothing(railtwin, tmp_path):
    for _ in range(2):
        railtwin("simulate", ONE_TRAIN, "--store", tmp_path / "store")

    assert railtwin("export", "--store", tmp_path / "store").stdout == railtwin("simulate", ONE_TRAIN).stdout


def test_a_real_camera_that_an_event_needs_is_emulated(railtwin, tmp_path):
    site = (EXAMPLES / "km12.yaml").read_text(encoding="utf-8")
    camera = 'cameras: [{id: K, crossing: X1, source: north.mp4, zone: "1,1 90,1 90,90"}]'
    (tmp_path / "site.yaml").write_text(f"{site}\n{camera}\n", encoding="utf-8")
    scenario = tmp_path / "dark.yaml"
    scenario.write_text(
        "version: 1\nsite: site.yaml\nduration_s: 5\nevents: [{at_s: 1, fault: dark, camera: K}]\n"
    )

    alarms = [m["data"]["code"] for m in parsed(railtwin("simulate", scenario)) if m["type"] == "alarm"]

    assert alarms == ["camera_fault"]
