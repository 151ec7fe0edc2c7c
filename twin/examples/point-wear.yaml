# It is thrown every five minutes. Time and current grow until the motor cuts out.
version: 1
title: A point drags more with each throw before it fails
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 10800
seed: 1

events:
  - {at_s: 60, every_s: 600, command: throw, point: "1", to: reverse}
  - {at_s: 360, every_s: 600, command: throw, point: "1", to: normal}
  - {at_s: 2400, fault: drag, point: "1", over_s: 7200}
