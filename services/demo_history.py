"""The demo's past: some hours of traffic with a few incidents, so that there is something to replay."""

import dataclasses
import threading
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from devices.setting import ms
from services.supervisor import Job
from twin.frames import Frame
from twin.messages import Message, Publisher, derived_boot
from twin.monitored_run import MonitoredRun
from twin.scenario import Scenario, parse_scenario
from twin.store.opening import open_store

_STRIDE_MS = 10_000
_ROUNDS = 5
"""Of the demo's half-hourly timetable. They leave the line empty before the three hours are over."""

_FAULTS = """
version: 1
site: demo
duration_s: 10800
events:
  - {at_s: 1500, fault: lamp_out, crossing: X3, lamp: a1, for_s: 900}
  - {at_s: 4240, fault: no_activation, crossing: X1, for_s: 120}
  - {at_s: 6600, fault: feeder_main, crossing: X2, for_s: 420}
  - {at_s: 9900, fault: false_occupied, section: C1, for_s: 150}
"""
# Rendering is slow, so only these two minutes have the camera.
_STALLED_CAR = """
version: 1
site: demo
duration_s: 120
seed: 3
trains: [{id: "6303", at_s: 20, enter: W10.a, speed_kmh: 80, length_m: 160}]
road: {crossing: X1, vehicles_per_hour: 180}
events: [{at_s: 8, fault: vehicle_stall, crossing: X1, for_s: 62}]
"""


def history_jobs(demo: Scenario, folder: Path, end_ms: int) -> dict[str, Job]:
    """They can run side by side. Each stores its part of the past, which ends before `end_ms`."""
    stalled_car = parse_scenario(_STALLED_CAR, demo.site)
    trains = tuple(
        replace(train, at_s=train.at_s + number * (train.every_s or 0), every_s=None)
        for number in range(_ROUNDS)
        for train in demo.trains
    )
    traffic = dataclasses.replace(parse_scenario(_FAULTS, demo.site), trains=trains, roads=demo.roads)
    jobs: dict[str, Job] = {}
    for name, part in {"stalled-car": stalled_car, "traffic": traffic}.items():
        end_ms -= ms(part.duration_s or 0) + 1000
        jobs[name] = partial(_store, dataclasses.replace(part, start_ms=end_ms), part is stalled_car, folder)
    return jobs


def _store(scenario: Scenario, cameras: bool, folder: Path, stopping: threading.Event) -> None:
    messages: list[Message] = []
    frames: list[Frame] = []
    run = MonitoredRun(scenario, messages.append, cameras=cameras, frames=frames.append)
    end_ms = run.start_ms + ms(scenario.duration_s or 0)
    for until in range(run.start_ms, end_ms, _STRIDE_MS):
        if stopping.is_set():
            return
        run.run_until(until)
    run.finish(end_ms)
    # A train that is still on the line would stand there in every later replay.
    trains = {message.device: message.data for message in messages if message.kind == "train"}
    ending = Publisher(scenario.site.id, derived_boot(scenario.fingerprint()), "simulated", messages.append)
    for name in [name for name, data in trains.items() if data.get("present")]:
        ending.send(end_ms, "train", name, "state", {"present": False})
    # One short commit, since the recorder is already writing.
    with open_store(folder, create=True) as store:
        store.append([*messages, *(frame for frame in frames if frame.kept)], scenario.site)
