# Its zone reads unknown, never clear, until the picture moves again.
version: 1
title: A camera repeats one picture
site: stalled-car-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 60
seed: 1

road: {crossing: X1, vehicles_per_hour: 300}

events:
  - {at_s: 15, fault: frozen, camera: K1, for_s: 30}
