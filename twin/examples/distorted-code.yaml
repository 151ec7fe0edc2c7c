# Signal 3 sends pulses that are too long. Signal 5 rejects them and shows red with its block clear.
version: 1
title: A distorted code stops a processor installation
site: loop-site.yaml
start: 2026-01-15T08:00:00+02:00
duration_s: 240
seed: 1

events:
  - {at_s: 30, fault: code_noise, signal: "3", for_s: 150}
