# The clutch slips until the motor cuts out. The point is thrown back, and the train takes the main track.
version: 1
title: A stone in a point stops a route
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 480
seed: 1

trains:
  - {id: "2401", enter: W1.a, speed_kmh: 80, length_m: 400}

events:
  - {at_s: 5, fault: obstructed, point: "1"}
  - {at_s: 20, command: set_route, interlocking: ЕЦ, from: Н, to: Н3}
  - {at_s: 90, command: throw, point: "1", to: normal}
  - {at_s: 100, command: set_route, interlocking: ЕЦ, from: Н, to: Н1}
