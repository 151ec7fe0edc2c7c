"""The four sections of one track on the open line. Any of them may be unwired."""

from devices.crossing.passage import PassageProof
from devices.crossing.settings import CrossingSettings
from devices.setting import earliest, ms
from twin.diagnosis import crossing_findings as findings
from twin.diagnosis.approach import Approach, Arrival
from twin.diagnosis.occupancy import HANDOVER_MS
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import LONG_AGO, SLACK_MS

_UNSEEN_RUN_MS = 600_000
_FOLLOWING_MS = 120_000
_PLACES = range(4)


class LineApproach(Approach):
    """Places are 0 to 3 in the order of the site file. A heading is 1 toward place 3, -1 back, 0 unknown."""

    __slots__ = (
        "_entered",
        "_heading",
        "_least_ms",
        "_left",
        "_lenient",
        "_number",
        "_origin",
        "_passed",
        "_seen",
        "_strict",
        "_trusted",
    )

    def __init__(
        self,
        number: int,
        sections: tuple[SectionWatch, ...],
        tolerances: tuple[CrossingSettings, CrossingSettings],
        outer_lengths_m: tuple[float, float],
        top_mps: float,
    ) -> None:
        super().__init__(sections)
        self._number = number
        self._strict, self._lenient = (PassageProof(settings, outer_lengths_m) for settings in tolerances)
        outer_s, inner_s = tolerances[1].proof_1_to_2_s, tolerances[1].proof_2_to_3_s
        self._least_ms = [
            ms(section.length_m / top_mps - 1 if section.length_m else unknown_s)
            for section, unknown_s in zip(sections, (outer_s, inner_s, inner_s, outer_s), strict=True)
        ]
        self._seen: tuple[bool | None, ...] = (None, None, None, None)
        self._heading = [0, 0, 0, 0]
        self._entered = [LONG_AGO] * 4
        self._left = [LONG_AGO] * 4
        self._origin: list[tuple[SectionWatch, int] | None] = [None] * 4
        self._passed = [False] * 4
        """The train in that place has been reported at the road."""
        self._trusted = False
        """The model has seen what the cabinet has, since all four were last clear."""

    def update(self, now: int) -> None:
        first, second, third, fourth = self.sections
        seen = (first.occupied, second.occupied, third.occupied, fourth.occupied)
        if now in (first.bounced_at, second.bounced_at, third.bounced_at, fourth.bounced_at) and True in seen:
            self._trusted, self.deadline = False, now
        if seen == self._seen and (self.deadline is None or now < self.deadline):
            return
        if seen != self._seen:
            self._follow(now, seen)
        occupied = (seen[0] is not False, seen[1] is not False, seen[2] is not False, seen[3] is not False)
        strict, lenient = self._strict, self._lenient
        strict.update(now, occupied)
        lenient.update(now, occupied)
        if True not in occupied:
            self._trusted = True
        self.may_close = strict.demands_closing or not self._trusted
        self.must_close = lenient.demands_closing if self._trusted else self.approaching is not None
        self.deadline = earliest(strict.deadline, lenient.deadline)

    def has_lost(self, section: SectionWatch) -> bool:
        if section not in self.sections or section.occupied is not False:
            return False
        latest = max(_PLACES, key=lambda place: self._entered[place])
        return self._heading[latest] == _toward_road(latest) and self._seen[latest] is False

    def _follow(self, now: int, seen: tuple[bool | None, ...]) -> None:
        before, self._seen = self._seen, seen
        entering = []
        for place in _PLACES:
            if seen[place] is before[place]:
                continue
            if seen[place] is None or before[place] is None:
                self._heading[place], self._origin[place], self._trusted = 0, None, False
                self._entered[place] = self._left[place] = LONG_AGO
            elif seen[place]:
                entering.append(place)
            else:
                self._left[place] = now
        if len(entering) > 1 and sum(self._heading[place] for place in _PLACES if before[place]) < 0:
            entering.reverse()
        for place in entering:
            self._enter(now, place)
        for end in (0, 3):
            # As one train leaves another comes, and the cabinet may have seen the two in either order.
            times = self._entered[end], self._left[3 - end]
            if now in times and now - min(times) <= SLACK_MS and not (seen[1] and seen[2]):
                self._trusted = False
        self.approaching = None
        for place in _PLACES:
            if seen[place] and self._heading[place] == _toward_road(place) and not self.sections[place].ghost:
                since = (self._origin[place] or (None, self._entered[place]))[1]
                if self.approaching is None or since < self.approaching[1]:
                    self.approaching = (self.sections[place], since)
        self.on_road = self._may_be_on_road(seen)

    def _may_be_on_road(self, seen: tuple[bool | None, ...]) -> bool:
        if seen[1] is None or seen[2] is None:
            return (
                seen[1] is not False and seen[2] is not False and (True in seen or None in (seen[0], seen[3]))
            )
        return seen[1] and seen[2]

    def _enter(self, now: int, place: int) -> None:
        section = self.sections[place]
        if section.entered is not None and section.entered < now and self._heading[place]:
            # The shunt is back under the same train.
            return
        heading, source = (0, None) if section.ghost else self._whence(now, place)
        self._entered[place] = now
        self._heading[place] = heading
        inherits = source is not None and self._heading[source] == heading
        self._origin[place] = self._origin[source] if source is not None and inherits else (section, now)
        passed = source is not None and inherits and self._passed[source]
        if source is not None and abs(source - place) == 1:
            if not self._seen[source] and self._left[source] < now:
                self._trusted = False
            took_ms = now - self._entered[source]
            if inherits and took_ms < self._least_ms[source]:
                self.error = findings.too_fast(
                    self.sections[source], section, took_ms, self._least_ms[source]
                )
        if heading == _toward_road(place) and place in (0, 3):
            self._check_head_on(place)
        beyond_road = heading == -_toward_road(place)
        if beyond_road and not passed and (place in (1, 2) or (source is not None and inherits)):
            self._arrive(now, place, heading, source if inherits else None)
        self._passed[place] = beyond_road

    def _whence(self, now: int, place: int) -> tuple[int, int | None]:
        """The train's heading, and the place that it came from, if that is wired."""
        options = [self._option(now, place, heading) for heading in (1, -1)]
        if options[0][0] == options[1][0]:
            # With a train on either side, only an outer place can be given to the one that approaches.
            if options[0][0] == 0 or place in (1, 2) or None in (options[0][1], options[1][1]):
                return 0, None
            best = 0 if place == 0 else 1
        else:
            best = 0 if options[0][0] > options[1][0] else 1
        return (1, -1)[best], options[best][1]

    def _option(self, now: int, place: int, heading: int) -> tuple[int, int | None]:
        """How likely this heading is, from 0 up, and the place that the train would have come from."""
        behind = place - heading
        while behind in _PLACES and self._seen[behind] is None:
            behind -= heading
        if behind not in _PLACES:
            outside = self.sections[place].source not in self.sections
            return (3 if outside else 0), None
        within_ms = HANDOVER_MS if abs(behind - place) == 1 else _UNSEEN_RUN_MS
        later = self._entered[behind] >= self._entered[place] or self._left[behind] > self._left[place]
        handed_over = later and now - self._left[behind] <= within_ms
        doubtful = self._heading[behind] == 0 or self._left[behind] < self._left[place]
        if handed_over and doubtful and not self._seen[behind] and now - max(self._left) > _FOLLOWING_MS:
            # That train may have gone the other way, or have run in unseen behind the one before it.
            return 3, None
        if self._seen[behind] or handed_over:
            theirs = self._heading[behind]
            if theirs == heading:
                return 6, behind
            if theirs == 0:
                # Coming from the outside of the crossing is likelier than backing over it.
                return (5 if heading == _toward_road(place) else 4) - 3 * (
                    place in (0, 3) and self.sections[behind].ghost
                ), behind
            return (1 if self._seen[behind] else 0), behind
        if self.sections[place].source is self.sections[behind] and self.sections[behind].alarm("shunt_loss"):
            # It ran through that section unseen.
            before = behind - heading
            carried = before in _PLACES and self._heading[before] == heading
            return 5, before if carried else behind if self._heading[behind] == heading else None
        # With the sections between unwired, two trains may have left the one behind as one.
        close = abs(behind - place) > 1 and now - self._left[behind] <= _FOLLOWING_MS
        return (3 if close and self._heading[behind] == heading else 0), None

    def _check_head_on(self, place: int) -> None:
        other = 3 - place
        between_clear = self._seen[1] is False and self._seen[2] is False
        if between_clear and self._seen[other] and self._heading[other] == _toward_road(other):
            self.error = findings.head_on(self.sections[other], self.sections[place])

    def _arrive(self, now: int, place: int, heading: int, source: int | None) -> None:
        ends = (self.sections[0].id, self.sections[3].id)
        speed_mps = None
        if source is not None and now > self._entered[source] > LONG_AGO:
            lengths = [self.sections[each].length_m for each in range(source, place, heading)]
            if None not in lengths:
                speed_mps = sum(filter(None, lengths)) * 1000 / (now - self._entered[source])
        origin = self._origin[source] if source is not None else None
        self.arrival = Arrival(self._number, ">".join(ends[::heading]), speed_mps, origin, place in (1, 2))


def _toward_road(place: int) -> int:
    return 1 if place < 2 else -1
