# The crossing goes on working from a worn battery, until that too is under its limit.
version: 1
title: Both feeders fail and the battery runs down
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 5400
seed: 1

trains:
  - {id: "2401", at_s: 10, enter: W.a, speed_kmh: 72, length_m: 600, every_s: 1200}

events:
  - {at_s: 0, fault: battery_wear, crossing: X1, over_s: 5400}
  - {at_s: 300, fault: feeder_main, crossing: X1}
  - {at_s: 600, fault: feeder_reserve, crossing: X1}
