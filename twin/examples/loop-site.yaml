# A fictional passing loop on a single line, worked from west to east.
#
#                                   /-- <Ч3 3П Н3> --\
#   W1 5> W2 3> W3 W4 1> W5 Н> НАП -1---- <Ч1 IП Н1> ----2- ЧАП <Ч E1 11> E2
version: 1
site: loop
title: Sonyachna Balka loop
timezone: Europe/Kyiv
speed_kmh: 100

tracks:
  - {id: W1, length_m: 1000}
  - {id: W2, length_m: 1200}
  - {id: W3, length_m: 200}
  - {id: W4, length_m: 1000}
  - {id: W5, length_m: 1200}
  - {id: НАП, length_m: 150}
  - {id: IП, length_m: 850}
  - {id: 3П, length_m: 850}
  - {id: ЧАП, length_m: 150}
  - {id: E1, length_m: 1200}
  - {id: E2, length_m: 1200}

points:
  - {id: "1", length_m: 50, section: 1СП}
  - {id: "2", length_m: 50, section: 2СП}

links:
  - [W1.b, W2.a]
  - [W2.b, W3.a]
  - [W3.b, W4.a]
  - [W4.b, W5.a]
  - [W5.b, НАП.a]
  - [НАП.b, 1.toe]
  - [1.normal, IП.a]
  - [1.reverse, 3П.a]
  - [IП.b, 2.normal]
  - [3П.b, 2.reverse]
  - [2.toe, ЧАП.a]
  - [ЧАП.b, E1.a]
  - [E1.b, E2.a]

sections:
  - {id: E1, detection: axle_counter}

signals:
  - {id: "5", kind: block, at: W1.b, installation: processor}
  - {id: "3", kind: block, at: W2.b}
  - {id: "1", kind: block, at: W4.b}
  - {id: Н, kind: entry, at: W5.b}
  - {id: Н1, kind: exit, at: IП.b}
  - {id: Н3, kind: exit, at: 3П.b}
  - {id: "11", kind: block, at: E1.b}
  - {id: Ч, kind: entry, at: E1.a}
  - {id: Ч1, kind: exit, at: IП.a}
  - {id: Ч3, kind: exit, at: 3П.a}

interlockings:
  - {id: ЕЦ}
