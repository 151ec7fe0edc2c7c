"""Watches what a cabinet says of its own health: the proving contacts and the meters."""

from msgspec.structs import replace

from twin.diagnosis.board import Alarm
from twin.diagnosis.contacts import Contacts
from twin.diagnosis.finding import Finding, Words, failed_contact
from twin.diagnosis.trend import Gauge, Trend
from twin.diagnosis.watch import Watch, number
from twin.messages import Data
from twin.site.schema import Crossing

_VOLTS = Words("V", "В")
_A_MINUTE = Words("per min", "за хв")
_FLASHING = Words("The flash rate", "Частота блимання")
FLASHER = Words("flasher (МТ)", "маятниковий трансмітер (МТ)")
# A load that is switched off reads next to nothing, and that is no fault.
_SWITCHED_OFF = 0.1
_EXTRA_LOW_V = 50
_SWITCHED = ("lamp_v", "lamp_night_v", "motor_v", "clutch_v", "flash_slow")


def _voltage(field: str, en: str, uk: str, share: float = 0.6) -> Gauge:
    return Gauge("voltage_low", field, Words(f"The {en} voltage", f"Напруга {uk}"), _VOLTS, share, 5)


GAUGES: dict[str, tuple[Gauge, Words]] = {
    "supply_v": (_voltage("supply_v", "supply", "живлення", 0.75), Words("supply feeder", "фідер живлення")),
    "battery_v": (
        Gauge("battery_low", "", Words("The battery voltage", "Напруга батареї"), _VOLTS),
        Words("battery or its charger", "акумуляторна батарея або її зарядний пристрій"),
    ),
    "lamp_v": (_voltage("lamp_v", "lamp", "на лампах"), Words("lamp supply", "живлення ламп")),
    "lamp_night_v": (
        _voltage("lamp_v", "night lamp", "на лампах уночі"),
        Words("lamp supply", "живлення ламп"),
    ),
    "motor_v": (
        _voltage("motor_v", "motor", "на двигуні"),
        Words("barrier motor supply", "живлення двигуна шлагбаума"),
    ),
    "clutch_v": (
        _voltage("clutch_v", "clutch", "на муфті"),
        Words("barrier clutch supply", "живлення муфти шлагбаума"),
    ),
    "insulation_mohm": (
        Gauge(
            "insulation_low",
            "",
            Words("The insulation resistance", "Опір ізоляції"),
            Words("MΩ", "МОм"),
            0.45,
            4,
            1,
            0.2,
            True,
        ),
        Words("cable insulation", "ізоляція кабелю"),
    ),
    "flash_slow": (Gauge("flash_rate", "slow", _FLASHING, _A_MINUTE, 0.7, 6, 1, 0.01), FLASHER),
    "flash_fast": (Gauge("flash_rate", "fast", _FLASHING, _A_MINUTE, 0.7, 6, -1, 0.01), FLASHER),
}
_READINGS = ("supply_v", "battery_v", "lamp_v", "motor_v", "clutch_v", "insulation_mohm")


def _failed(code: str, part: str, what: Words) -> Finding:
    return Finding(code, failed_contact(what), what, part=part)


CONTACTS: dict[str, Finding] = {
    **{
        f"lamp_{lamp}_ok": _failed(
            "lamp_out",
            lamp,
            Words(
                f"red lamp {lamp} of road signal {lamp[0].upper()}",
                f"червона лампа {lamp} світлофора {lamp[0].upper()}",
            ),
        )
        for lamp in ("a1", "a2", "b1", "b2")
    },
    "flasher_ok": _failed("flasher_fault", "", FLASHER),
    "feeder_main_ok": _failed("feeder_lost", "main", Words("main feeder (А)", "основний фідер (А)")),
    "feeder_reserve_ok": _failed(
        "feeder_lost", "reserve", Words("reserve feeder (А1)", "резервний фідер (А1)")
    ),
}


class SupplyWatch:
    __slots__ = ("_crossing", "_habits", "_watch", "unusual")

    def __init__(self, watch: Watch, crossing: Crossing) -> None:
        self._watch = watch
        self._crossing = crossing
        self._habits = watch.board.history.of(watch.kind, watch.id, crossing)
        self.unusual: dict[str, float] | None = None
        """Readings that wait for the end of the instant, since a contact may explain them."""

    def judge_contacts(self, now: int, contacts: Contacts) -> None:
        watch, data = self._watch, contacts.data
        for name, finding in CONTACTS.items():
            value = data.get(name)
            if value is None or (value is True and not watch.alarms):
                continue
            sound = contacts.get(name)
            if sound:
                watch.release(now, finding.code, finding.part)
            elif sound is False:
                watch.raise_alarm(now, finding)

    def measure(self, now: int, data: Data) -> bool:
        trends = self._habits.trends
        for name, value in data.items():
            if name == "flash_per_min":
                slow, fast = trends.get("flash_slow"), trends.get("flash_fast")
                if slow and fast and slow.is_usual(now, value) and fast.is_usual(now, value):
                    continue
            elif name not in _READINGS or ((trend := trends.get(name)) and trend.is_usual(now, value)):
                continue
            if number(value) is not None:
                if self.unusual is None:
                    self.unusual = {}
                self.unusual[name] = value
        return self.unusual is not None

    def judge_readings(self, now: int, contacts: Contacts) -> None:
        readings, self.unusual = self.unusual or {}, None
        if "flash_per_min" in readings:
            readings["flash_slow"] = readings["flash_fast"] = readings["flash_per_min"]
        if "lamp_v" in readings and contacts.get("night_mode"):
            readings["lamp_night_v"] = readings.pop("lamp_v")
        for name, (gauge, suspect) in GAUGES.items():
            if name not in readings:
                continue
            value, trend = readings[name], self._habits.trends.get(name)
            limit = trend.limit if trend else self._limit(name, value)
            if value < _SWITCHED_OFF * limit and (
                name == "flash_fast" or (name in _SWITCHED and not self._is_live(now, name, contacts))
            ):
                continue
            trend = trend or self._habits.add_trend(name, Trend(gauge, limit))
            trend.judge(self._watch, now, value, suspect, self._cause(name))

    @staticmethod
    def _is_live(now: int, name: str, contacts: Contacts) -> bool:
        lit = contacts.warning.value is True and now - contacts.warning.since > 2000
        return lit and name == "flash_slow" and contacts.get("flasher_ok") is not False

    def _limit(self, name: str, first: float) -> float:
        """Where the first reading rules out the rating in the site file, the reading wins."""
        crossing, limits = self._crossing, self._crossing.limits
        if name == "motor_v" and first > _EXTRA_LOW_V:
            crossing = replace(crossing, motor="ac")
        elif name == "clutch_v" and first > 1.5 * crossing.clutch_rating_v:
            crossing = replace(crossing, clutch_rating_v=24)
        elif name == "supply_v" and limits.battery_v <= first < _EXTRA_LOW_V < limits.supply_v:
            return limits.battery_v
        special = {
            "motor_v": crossing.motor_limit_v,
            "clutch_v": crossing.clutch_limit_v,
            "flash_slow": crossing.limits.flash_min_per_min,
            "flash_fast": crossing.limits.flash_max_per_min,
        }
        return special.get(name) or float(getattr(crossing.limits, name))

    def _cause(self, name: str) -> Alarm | None:
        watch = self._watch
        if not watch.alarms or name == "insulation_mohm":
            return None
        if name.startswith("flash"):
            return watch.alarm("flasher_fault")
        if name in ("supply_v", "battery_v"):
            return watch.alarm("feeder_lost") or (watch.alarm("voltage_low") if name == "battery_v" else None)
        return watch.alarm("feeder_lost", "battery_low", "voltage_low")
