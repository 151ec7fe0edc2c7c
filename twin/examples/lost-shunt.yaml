# A1 reads clear for 30 s under a light engine, which is longer than the opening delay.
version: 1
title: A rusty rail hides a locomotive and the road opens
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 300
seed: 1

trains:
  - {id: "4401", at_s: 10, enter: W.a, speed_kmh: 54, length_m: 20}

events:
  - {at_s: 138, fault: shunt_loss, section: A1, for_s: 30}
