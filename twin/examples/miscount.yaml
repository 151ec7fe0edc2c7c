# The count point at the far end of E1 counts one axle too many out. The exit cannot clear until the reset.
version: 1
title: An axle counter gains an axle and its section needs a reset
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 660
seed: 1

trains:
  - id: "2401"
    at_s: 0
    enter: W1.a
    speed_kmh: 80
    length_m: 400
    routes: [{from: Н, to: Н1}, {from: Н1, to: "11"}]

events:
  - {at_s: 5, fault: miscount, count_point: E1.b, axles: 1}
  - {at_s: 500, command: set_route, interlocking: ЕЦ, from: Н1, to: "11"}
  - {at_s: 560, command: reset, section: E1}
  - {at_s: 580, command: set_route, interlocking: ЕЦ, from: Н1, to: "11"}
