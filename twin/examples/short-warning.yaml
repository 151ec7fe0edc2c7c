# At 160 km/h it covers the 1,100 m approach in 25 s, where the road needs 31.8 s.
version: 1
title: A train far above line speed gets a short warning
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 150
seed: 1

trains:
  - {id: "743", at_s: 10, enter: W.a, speed_kmh: 160, length_m: 250, driver: reckless}
