# The barrier should rise at 180 s. It stays down until the fuse is changed.
version: 1
title: A bad fuse contact keeps the barrier down
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 420
seed: 1

trains:
  - {id: "2401", at_s: 10, enter: W.a, speed_kmh: 72, length_m: 600}

events:
  - {at_s: 120, fault: barrier_fuse, crossing: X1, for_s: 240}
