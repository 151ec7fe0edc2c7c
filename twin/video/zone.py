"""The part of a camera's picture that has to stay clear: a polygon, in pixels."""

import math
import re
from dataclasses import dataclass
from itertools import combinations
from typing import Self

from devices.reason import Reason
from twin.errors import InputError

Point = tuple[float, float]

_FORM = Reason('write it as "x,y x,y x,y ..." in pixels from the top left corner')
_NUMBER = r"[-+]?[0-9]{1,6}(?:\.[0-9]+)?"
_CORNER = re.compile(rf"({_NUMBER}),({_NUMBER})")


@dataclass(frozen=True)
class Zone:
    """A polygon of three or more corners that does not cross itself."""

    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        if len(self.points) < 3:
            raise InputError(Reason("a zone needs at least 3 corners, not {}; {}", len(self.points), _FORM))
        edges = self._edges()
        if any(_cross(one, other) for one, other in combinations(edges, 2)):
            raise InputError(
                Reason("the edges of the zone '{}' cross; list its corners in order around it", self)
            )
        if math.isclose(sum(a[0] * b[1] - b[0] * a[1] for a, b in edges), 0, abs_tol=1e-6):
            raise InputError(Reason("the zone '{}' has no area: its corners lie on one line", self))

    @classmethod
    def parse(cls, text: str) -> Self:
        """Reads "x,y x,y ...". Corners may also be parted by semicolons or stand in brackets."""
        plain = re.sub(r"[)\]]\s*,|[()\[\];\ufeff]", " ", text)
        points: list[Point] = []
        for word in re.sub(r"\s*,\s*", ",", plain).split():
            corner = _CORNER.fullmatch(word)
            if not corner:
                raise InputError(Reason("'{}' is not a corner of a zone; {}", word, _FORM))
            points.append((float(corner[1]), float(corner[2])))
        if len(points) > 1 and points[0] == points[-1]:
            points.pop()
        return cls(tuple(points))

    def __str__(self) -> str:
        return " ".join(f"{x:g},{y:g}" for x, y in self.points)

    def _edges(self) -> list[tuple[Point, Point]]:
        return list(zip(self.points, self.points[1:] + self.points[:1], strict=True))


def _cross(one: tuple[Point, Point], other: tuple[Point, Point]) -> bool:
    def side(edge: tuple[Point, Point], point: Point) -> float:
        (ax, ay), (bx, by) = edge
        return (bx - ax) * (point[1] - ay) - (by - ay) * (point[0] - ax)

    return side(one, other[0]) * side(one, other[1]) < 0 and side(other, one[0]) * side(other, one[1]) < 0
