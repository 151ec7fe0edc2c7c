"""Watches a signal's own health: its lamps, its flasher, its channels and the code that it sends."""

from devices.block.codes import CODE_LIMITS_S
from twin.diagnosis.board import Board
from twin.diagnosis.contacts import Contact
from twin.diagnosis.finding import Finding, Words, failed_contact
from twin.diagnosis.watch import Watch, flag, number
from twin.messages import Data

_DARK_MS = 3000
_LAMPS = {
    "red": "червона",
    "yellow": "жовта",
    "second_yellow": "друга жовта",
    "green": "зелена",
    "white": "біла",
    "blue": "синя",
}


class SignalWatch(Watch):
    __slots__ = ("_dark", "_timings", "aspect", "data", "reversible", "stop")
    kind = "signal"

    def __init__(self, board: Board, device: str) -> None:
        super().__init__(board, device)
        self.data: Data = {}
        self.aspect: str | None = None
        self.stop = Contact()
        """It tells a train to stop."""
        self.reversible = False
        """It goes dark when its line is turned against it."""
        self._dark = Contact()
        self._timings: Data | None = None

    def report(self, now: int, data: Data) -> None:
        self.data = data

    def measure(self, now: int, data: Data) -> bool:
        self._timings = data
        return True

    def judge(self, now: int) -> int | None:
        data, name = self.data, self.id
        aspect = data["aspect"] if isinstance(data.get("aspect"), str) else None
        self.aspect = aspect
        lamps_ok = flag(data.get("lamps_ok"))
        failed_dark = aspect == "dark" and (lamps_ok is False or (lamps_ok is None and not self.reversible))
        self.stop.update(now, None if aspect is None else aspect == "red" or failed_dark)
        self._dark.update(now, failed_dark)
        self._judge_contact(
            now,
            "flasher_ok",
            "flasher_fault",
            Words(f"flasher of signal {name}", f"блимач світлофора {name}"),
        )
        channel = Words(f"processor channel of signal {name}", f"канал процесора сигнальної точки {name}")
        self._judge_contact(now, "channels_ok", "channel_failed", channel)
        if self._timings is not None:
            timings, self._timings = self._timings, None
            self._judge_code(now, timings)
        if lamps_ok is not False and failed_dark and now < self._dark.since + _DARK_MS:
            return self._dark.since + _DARK_MS
        if lamps_ok is False or failed_dark:
            self._raise_lamp_out(now, failed_dark)
        elif lamps_ok or aspect is not None:
            self.release(now, "lamp_out")
        return None

    def finish(self, now: int) -> None:
        if self._dark.value and self._dark.timed:
            self._raise_lamp_out(now, True)

    def _judge_contact(self, now: int, field: str, code: str, unit: Words) -> None:
        sound = flag(self.data.get(field))
        if sound:
            self.release(now, code)
        elif sound is False:
            self.raise_alarm(now, Finding(code, failed_contact(unit), unit))

    def _raise_lamp_out(self, now: int, dark: bool) -> None:
        lamp = self.data.get("lamp_failed")
        lamp = lamp if isinstance(lamp, str) and lamp in _LAMPS else None
        en, uk = (f"{lamp.replace('_', ' ')} lamp", f"{_LAMPS[lamp]} лампа") if lamp else ("lamp", "лампа")
        unit = Words(f"{en} of signal {self.id}", f"{uk} світлофора {self.id}")
        text = failed_contact(unit)
        if dark:
            text = Words(
                f"Signal {self.id} is dark, and has to show an aspect.",
                f"Світлофор {self.id} згас, а має горіти.",
            )
        self.raise_alarm(now, Finding("lamp_out", text, unit))

    def _judge_code(self, now: int, timings: Data) -> None:
        code = timings.get("code", self.data.get("code_sent"))
        limits = CODE_LIMITS_S.get(code, {}) if isinstance(code, str) else {}
        readings = [
            (name, value, *limits[name])
            for name in limits
            if (value := number(timings.get(name))) is not None
        ]
        if not readings:
            return
        name, value, least_s, most_s = max(
            readings, key=lambda each: max(each[2] - each[1], each[1] - each[3])
        )
        if least_s <= round(value, 6) <= most_s:
            self.release(now, "code_distorted")
            return
        what, place = name.split("_")[:2]
        text = Words(
            f"{what.capitalize()} {place} of its {code} code lasts {value:.3f} s; "
            f"{least_s:g}-{most_s:g} s is allowed.",
            f"{'Імпульс' if what == 'pulse' else 'Інтервал'} {place} коду триває {value:.3f} с; "
            f"дозволено {least_s:g}-{most_s:g} с.",
        )
        suspect = Words(
            f"code transmitter relay of signal {self.id}", f"трансмітерне реле сигнальної точки {self.id}"
        )
        self.raise_alarm(
            now, Finding("code_distorted", text, suspect, value, least_s if value < least_s else most_s, "s")
        )
