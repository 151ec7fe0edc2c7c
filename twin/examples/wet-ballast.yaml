# The drift shows in `track_v` well before the section reads occupied and closes the road.
version: 1
title: Wet ballast lowers a track voltage until the relay drops
site: km12.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 10800
seed: 1

events:
  - {at_s: 1800, fault: ballast_leak, section: A1, over_s: 7200}
