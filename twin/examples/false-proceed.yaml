# The first train stands beyond signal 3, which fails to green for a minute.
version: 1
title: A signal shows green into an occupied block
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 360
seed: 1

trains:
  - {id: "2401", enter: W1.a, speed_kmh: 80, length_m: 400, stop: {after_m: 3000}}

events:
  - {at_s: 240, fault: false_proceed, signal: "3", for_s: 60}
