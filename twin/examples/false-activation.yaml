# The sections stay clear throughout.
version: 1
title: A chattering relay closes the road with no train
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 300
seed: 1

events:
  - {at_s: 30, fault: relay_chatter, crossing: X1, for_s: 200}
