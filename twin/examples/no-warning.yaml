# The sections no longer start the warning, so the train crosses an open road at 140 s.
version: 1
title: The crossing does not close for a train
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 260
seed: 1

trains:
  - {id: "2401", at_s: 10, enter: W.a, speed_kmh: 72, length_m: 600}

events:
  - {at_s: 20, fault: no_activation, crossing: X1}
