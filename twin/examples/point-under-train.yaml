# A train stands on point 1, which an emergency release has unlocked. The operator takes the occupancy
# for a false one.
version: 1
title: The sealed override moves a point under a train
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 600
seed: 1

trains:
  - id: "2401"
    at_s: 0
    enter: W1.a
    speed_kmh: 80
    length_m: 400
    stop: {after_m: 4900}
    routes: [{from: Н, to: Н1}, {from: Н1, to: "11"}]

events:
  - {at_s: 330, command: emergency_release, section: 1СП}
  - {at_s: 540, command: throw, point: "1", to: reverse, override: true}
