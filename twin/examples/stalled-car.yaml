# A car stalls on the rails at 10 s. The lights start at 30 s, and the barrier is down at 55 s.
# The train would reach the road at 95 s; the camera's alarm stops it short. The car leaves at 130 s.
version: 1
title: A camera sees a stalled car, and the train stops in time
site: stalled-car-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 270
seed: 3

trains:
  - {id: "2401", at_s: 0, enter: W.a, speed_kmh: 72, length_m: 500}

road: {crossing: X1, vehicles_per_hour: 180, people_per_hour: 30}

events:
  - {at_s: 10, fault: vehicle_stall, crossing: X1, for_s: 120}
