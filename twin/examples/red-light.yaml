# The lights start at 30 s, and the camera sees the car enter after them.
version: 1
title: A car drives on against the red lights
site: stalled-car-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 70
seed: 1

trains:
  - {id: "2401", at_s: 0, enter: W.a, speed_kmh: 72, length_m: 500}

events:
  - {at_s: 35, fault: vehicle_runs_red, crossing: X1, for_s: 10}
