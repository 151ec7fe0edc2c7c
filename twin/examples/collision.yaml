# The first train stands just beyond signal 3, too near for the cab signal to stop the second.
version: 1
title: A driver passes a red signal and runs into the train ahead
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 420
seed: 1

trains:
  - {id: "2401", enter: W1.a, speed_kmh: 80, length_m: 200, stop: {after_m: 2620}}
  - {id: "2403", at_s: 150, enter: W1.a, speed_kmh: 55, length_m: 400, driver: reckless}
