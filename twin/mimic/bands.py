"""Folds a long mimic into bands that fit a screen, as a line of text is wrapped."""

from itertools import pairwise

from twin.mimic.drawing import Box, Mimic
from twin.mimic.layout import LINK_RADIUS

_MARGIN = 6
_STEP = 6
_BAND_COST = 3.0
_TRACK_COST = 0.8
"""Of cutting one more track: a fold belongs on the open line, not in a station."""
_OVERFLOW_COST = 40.0


def fold(mimic: Mimic, width: float) -> list[Box]:
    """The windows to show, in order. No fold runs through a label, a road or a diagonal."""
    whole = [label.box for label in mimic.labels] + [road.box for road in mimic.roads]
    whole += [
        Box.around(mark.x, mark.y, 2 * LINK_RADIUS, 2 * LINK_RADIUS)
        for mark in mimic.marks
        if mark.kind != "joint" or mark.count_point
    ]
    straights: list[Box] = []
    for leg in (leg for rail in mimic.rails for leg in rail.legs.values()):
        for (x0, y0), (x1, y1) in pairwise(leg):
            box = Box(min(x0, x1), min(y0, y1) - LINK_RADIUS, max(x0, x1), max(y0, y1) + LINK_RADIUS)
            (straights if y0 == y1 else whole).append(box)
    if not whole:
        return []
    left = min(box.left for box in whole + straights) - _MARGIN
    right = max(box.right for box in whole + straights) + _MARGIN
    folds = _best_folds(_possible_folds(whole, straights, left, right), width)
    bands = []
    for start, end in pairwise(folds):
        inside = [box for box in whole + straights if box.left < end and start < box.right]
        top = min((box.top for box in inside), default=0) - _MARGIN
        bands.append(Box(start, top, end, max((box.bottom for box in inside), default=0) + _MARGIN))
    return bands


def _possible_folds(whole: list[Box], straights: list[Box], left: float, right: float) -> dict[float, int]:
    """Each place for a fold, with the number of tracks that it would cut."""
    places: list[float] = []
    free_from = right
    for box in sorted(whole, key=lambda box: box.left):
        if box.left - free_from >= 2:
            count = max(1, int((box.left - free_from) // (4 * _STEP)))
            places += [round(free_from + (box.left - free_from) * (n + 0.5) / count) for n in range(count)]
        free_from = box.right if free_from == right else max(free_from, box.right)
    return {left: 0} | {x: sum(box.left <= x < box.right for box in straights) for x in places} | {right: 0}


def _best_folds(places: dict[float, int], width: float) -> list[float]:
    xs = list(places)
    best: list[tuple[float, list[float]]] = [(0, xs[:1])]
    for index, x in enumerate(xs[1:], 1):
        choices: list[tuple[float, int]] = []
        for earlier in range(index - 1, -1, -1):
            fill = (x - xs[earlier]) / width
            if fill > 2 and choices:
                break
            misfit = _OVERFLOW_COST * (fill - 0.9) if fill > 1 else (1 - fill) ** 2
            choices.append((best[earlier][0] + _BAND_COST + misfit, earlier))
        cost, earlier = min(choices)
        best.append((cost + _TRACK_COST * places[x], [*best[earlier][1], x]))
    return best[-1][1]
