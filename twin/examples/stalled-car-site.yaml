# A camera watches the crossing, and an obstacle lights the obstruction signals.
version: 1
site: km31
title: Km 31, a crossing with a camera
timezone: Europe/Kyiv
speed_kmh: 120

tracks:
  - {id: W, length_m: 600}
  - {id: A1, length_m: 1100}
  - {id: A2, length_m: 200}
  - {id: A3, length_m: 200}
  - {id: A4, length_m: 1100}
  - {id: E, length_m: 600}

links:
  - [W.b, A1.a]
  - [A1.b, A2.a]
  - [A2.b, A3.a]
  - [A3.b, A4.a]
  - [A4.b, E.a]

crossings:
  - id: X1
    protection: half_barriers
    length_m: 15
    tracks: [[A1, A2, A3, A4]]
    obstruction_on_obstacle: true

cameras:
  - {id: K1, crossing: X1, source: simulated}
