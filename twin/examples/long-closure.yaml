# It halts on A1 for eleven minutes.
version: 1
title: A train stands on the approach and the road stays closed
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 1080
seed: 1

trains:
  - {id: "2401", at_s: 10, enter: W.a, speed_kmh: 72, length_m: 600, stop: {after_m: 2200, for_s: 660}}

road: {crossing: X1, vehicles_per_hour: 100}
