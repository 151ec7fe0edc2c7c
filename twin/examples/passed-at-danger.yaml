# A train stands far beyond signal 3. The next one keeps under the cab signal's 60 km/h and runs past
# the red. The cab light turns red, which allows 20 km/h, and the emergency brake stops it in time.
version: 1
title: A driver passes a red signal and the cab signal stops the train
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 420
seed: 1

trains:
  - {id: "2401", enter: W1.a, speed_kmh: 80, length_m: 200, stop: {after_m: 3300}}
  - {id: "2403", at_s: 150, enter: W1.a, speed_kmh: 55, length_m: 400, driver: reckless}
