# A train comes every ten minutes, and each time the barrier takes a little longer.
version: 1
title: A barrier slows from train to train before it fails
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 10800
seed: 1

trains:
  - {id: "2401", at_s: 10, enter: W.a, speed_kmh: 72, length_m: 600, every_s: 600}

events:
  - {at_s: 1800, fault: barrier_drag, crossing: X1, over_s: 7200}
