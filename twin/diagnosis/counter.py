"""Watches the count of one section, and works out which count point or evaluator is behind a doubt."""

from twin.diagnosis import section_findings
from twin.diagnosis.board import Alarm, Board
from twin.diagnosis.finding import Finding, Words
from twin.diagnosis.occupancy import is_open
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.watch import SLACK_MS, Reported, Watch, flag, number

# No vehicle leaves so few axles behind for this long while its neighbours are clear.
_RESIDUE_AXLES = 3
_RESIDUE_MS = 10_000
# Unless the rest of the train stands where nothing is reported.
_UNSEEN_RESIDUE_MS = 300_000
_SAME_EVENT_MS = 2000


class CounterWatch(Watch):
    __slots__ = ("_at_rest", "_doubt", "_peak", "_section", "group", "points")
    kind = "section"

    def __init__(self, board: Board, section: SectionWatch, points: list[Reported]) -> None:
        super().__init__(board, section.id)
        self.points = points
        self.group: list[CounterWatch] = [self]
        """The sections that share its evaluator."""
        self._section = section
        self._at_rest: list[float | None] = [None] * len(points)
        self._peak = 0.0
        self._doubt: tuple[str, int] | None = None

    def judge(self, now: int) -> int | None:
        section = self._section
        if section.disturbed:
            self._doubt = None
            self._raise_disturbed(now)
            return None
        axles = section.axles
        if section.occupied is False and not axles:
            self._at_rest = [number(point.data.get("count")) for point in self.points]
            self._peak = 0
        if section.occupied is False or (section.occupied and not section.ghost):
            self.release(now, "axle_disturbed")
        doubt = self._find_doubt(axles) if axles is not None and section.occupied is not None else None
        if doubt is None:
            self._doubt = None
            return None
        if self._doubt is None or self._doubt[0] != doubt:
            self._doubt = (doubt, now + (self._residue_ms() if doubt == "residue" else SLACK_MS))
        if now < self._doubt[1]:
            return self._doubt[1]
        self._raise_doubt(now, doubt, axles or 0)
        return None

    def _residue_ms(self) -> int:
        section = self._section
        seen_leaving = any(
            other.source is section and other.left >= (section.entered or 0) for other in section.neighbours
        )
        return _RESIDUE_MS if seen_leaving or not is_open(section) else _UNSEEN_RESIDUE_MS

    def _find_doubt(self, axles: float) -> str | None:
        section = self._section
        self._peak = max(self._peak, axles)
        if bool(axles) != section.occupied:
            return "output"
        if 0 < axles < self._peak and not any(
            other.occupied and not other.ghost for other in section.neighbours
        ):
            gone = axles <= _RESIDUE_AXLES or (
                axles % 2 == 1 and axles < self._peak / 2 and not is_open(section)
            )
            return "residue" if gone else None
        return None

    def _raise_doubt(self, now: int, doubt: str, axles: float) -> None:
        section = self._section
        if doubt == "output":
            en, uk = ("occupied", "зайнята") if section.occupied else ("clear", "вільна")
            text = Words(
                f"{self.id} reads {en} with {axles:g} axles counted in it; it has to follow the count.",
                f"Секція {self.id} {uk}, хоча осей у ній {axles:g}; її стан має відповідати лічбі.",
            )
            code = "false_occupied" if section.occupied else "shunt_loss"
            section.ghost |= bool(section.occupied)
            self.raise_alarm(now, Finding(code, text, section.unit, axles, None, "axles"))
        elif not self.alarm("false_occupied"):
            section.ghost = True
            text = Words(
                f"Axles left in {self.id} after the train has gone: {axles:g}; 0 is allowed. "
                "It needs a reset.",
                f"Осей у секції {self.id} після проходу поїзда: {axles:g}; дозволено 0. Потрібне скидання.",
            )
            finding = Finding("axle_disturbed", text, self._miscounting(), axles, 0, "axles")
            cause = self.raise_alarm(now, finding, self._neighbours_doubt())
            self.raise_alarm(
                now, section_findings.no_train(section, None)._replace(suspect=finding.suspect), cause
            )

    def _neighbours_doubt(self) -> Alarm | None:
        return next(
            (alarm for other in self._section.neighbours if (alarm := other.alarm("axle_disturbed"))), None
        )

    def _raise_disturbed(self, now: int) -> None:
        if alarm := self.alarm("axle_disturbed"):
            self.board.keep(alarm)
            return
        failed = [point.id for point in self.points if flag(point.data.get("healthy")) is False]
        shared = {point for member in self.group for point in member.points}
        together = [alarm for member in self.group if (alarm := member.alarm("axle_disturbed"))]
        together = [alarm for alarm in together if now - alarm.since <= _SAME_EVENT_MS]
        cause = together[0] if together else self._neighbours_doubt()
        members = ", ".join(member.id for member in self.group)
        evaluator = Words(f"evaluator of {members}", f"обчислювач секцій {members}")
        if failed and all(flag(point.data.get("healthy")) is False for point in shared):
            why, suspect = Words("all its count points have failed", "відмовили всі пункти лічби"), evaluator
        elif failed:
            why = Words(f"count point {failed[0]} has failed", f"відмовив пункт лічби {failed[0]}")
            suspect = Words(
                f"count point {failed[0]} or its link", f"пункт лічби {failed[0]} або його лінія зв'язку"
            )
        elif self._restarted():
            why, suspect = Words("its evaluator has restarted", "обчислювач перезапустився"), evaluator
        else:
            why = Words("the axles in and out do not agree", "кількість осей на вході й виході не збігається")
            suspect = self._miscounting()
        text = Words(
            f"{self.id} reads disturbed, and has to read clear or occupied: {why.en}. It needs a reset.",
            f"Секція {self.id} у стані збою, а має бути вільною чи зайнятою: {why.uk}. Потрібне скидання.",
        )
        self.raise_alarm(now, Finding("axle_disturbed", text, suspect), cause)

    def _restarted(self) -> bool:
        counts = [number(point.data.get("count")) for member in self.group for point in member.points]
        if any(count is not None for count in counts):
            return not any(counts) and all(member._section.disturbed for member in self.group)
        return len(self.group) > 1 and all(member._section.disturbed for member in self.group)

    def _miscounting(self) -> Words:
        """Trains have an even number of axles, and a point that errs upsets both its sections."""
        passed = {
            point: abs(count - before)
            for point, before in zip(self.points, self._at_rest, strict=True)
            if before is not None
            and (count := number(point.data.get("count"))) is not None
            and count != before
        }
        upset = [member for member in self.group if member is not self and member._is_upset()]
        shared = [point for point in self.points if any(point in member.points for member in upset)]
        odd = [point for point, axles in passed.items() if axles % 2]
        balanced = [
            member for member in self.group if member is not self and member._section.occupied is False
        ]
        doubted = [point for point in passed if not any(point in member.points for member in balanced)]
        points = odd if len(odd) == 1 else shared or doubted or self.points
        if not points:
            return self._section.unit
        names = [point.id for point in points]
        return Words(f"count point {' or '.join(names)}", f"пункт лічби {' або '.join(names)}")

    def _is_upset(self) -> bool:
        axles = self._section.axles or 0
        return self._section.disturbed or (0 < axles <= _RESIDUE_AXLES and axles < self._peak)
