# A rail breaks beyond signal 1, whose red lamp is out. It goes dark, and signal 3 stops the train.
version: 1
title: A burnt-out red lamp moves the red back one signal
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 480
seed: 1

trains:
  - id: "2401"
    at_s: 30
    enter: W1.a
    speed_kmh: 80
    length_m: 400
    routes: [{from: Н, to: Н1}, {from: Н1, to: "11"}]

events:
  - {at_s: 10, fault: lamp_out, signal: "1", lamp: red}
  - {at_s: 20, fault: broken_rail, section: W5, for_s: 240}
