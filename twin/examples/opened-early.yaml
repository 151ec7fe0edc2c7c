# The barrier is down at 110 s. Open is held from 115 s, and the train is at the road at 140 s.
version: 1
title: The attendant opens the road in front of a train
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 260
seed: 1

trains:
  - {id: "2401", at_s: 10, enter: W.a, speed_kmh: 72, length_m: 600}

events:
  - {at_s: 115, command: open, crossing: X1, for_s: 20}
