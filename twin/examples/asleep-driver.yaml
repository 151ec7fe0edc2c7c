# The whistle sounds at the first change of the cab light, and the emergency brake stops the train.
version: 1
title: A driver does not answer the vigilance check
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 300
seed: 1

trains:
  - {id: "2401", enter: W1.a, speed_kmh: 80, length_m: 400, driver: asleep}
