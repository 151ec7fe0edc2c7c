"""The report's words, in English and Ukrainian."""

import re
from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import msgspec

from twin.diagnosis.catalogue import alarm_type
from twin.incidents.alarm import Alarm
from twin.instants import to_datetime

LANGUAGES = ("en", "uk")
_POINT_IN_QUANTITY = re.compile(r"(?<=\d)\.(?=\d+ (?:с|м|В|А|МОм|км)\b)")

# fmt: off
_WORDS = {
    "report": ("Incident report", "Звіт про інцидент"),
    "marked": ("Marked period", "Позначений період"),
    "site": ("Site", "Об'єкт"),
    "opened": ("Opened", "Початок"),
    "evidence": ("Record", "Запис"),
    "source": ("Source", "Джерело"),
    "live": ("live equipment", "діюче обладнання"),
    "simulated": ("simulation", "симуляція"),
    "imported": ("imported log", "імпортований журнал"),
    "danger": ("Danger", "Небезпека"),
    "fault": ("Fault", "Відмова"),
    "warning": ("Warning", "Увага"),
    "account": ("What happened", "Що сталося"),
    "alarms": ("Alarms", "Тривоги"),
    "chart": ("Timing chart", "Часова діаграма"),
    "figures": ("Figures against their limits", "Показники та їхні норми"),
    "what_if": ("What if", "Що, якби"),
    "frames": ("Camera", "Камера"),
    "sequence": ("Sequence of events", "Послідовність подій"),
    "record": ("The record", "Запис"),
    "time": ("Time", "Час"),
    "device": ("Device", "Пристрій"),
    "event": ("Event", "Подія"),
    "alarm": ("Alarm", "Тривога"),
    "raised": ("Raised", "Виникла"),
    "cleared": ("Cleared", "Знята"),
    "still_active": ("not cleared", "не знята"),
    "suspect": ("Unit to inspect", "Що перевірити"),
    "follows": ("follows from {number}", "наслідок {number}"),
    "standing": ("Already active:", "Вже були активні:"),
    "recorded": ("Reported", "Зафіксовано"),
    "expected": ("Healthy devices", "Справні пристрої"),
    "differs": ("Reported differs from expected", "Розбіжність з очікуваним"),
    "expected_trace": ("Expected of healthy devices", "Очікуване від справних пристроїв"),
    "unknown": ("Unknown, or a gap in the record", "Невідомо або пропуск у записі"),
    "chart_note": ("A trace is high while its label is true, whichever way the relay is wired.",
                   "Лінія піднята, поки справджується її підпис, хоч би як було ввімкнене реле."),
    "at_road": ("Train at the road", "Поїзд на переїзді"),
    "figure": ("Figure", "Показник"),
    "limit": ("Limit", "Норма"),
    "outside": ("outside", "поза нормою"),
    "setting": ("Setting", "Параметр"),
    "as_recorded": ("As recorded", "Як записано"),
    "no_changes": ("The site is the same; only its faults are gone.", "Об'єкт той самий, лише без відмов."),
    "none": ("none", "немає"),
    "more": ("{count} more are left out here; all are in the record.",
             "Ще {count} тут не показано; усе є в записі."),
    "assumed": ("The modelled outcomes take this for granted:", "Припущення, на яких стоїть моделювання:"),
    "no_frames": ("No frames were kept for this period.", "За цей період кадрів не збережено."),
    "frames_note": ("{shown} of {count} kept frames. The outline is the danger zone.",
                    "{shown} із {count} збережених кадрів. Контур позначає небезпечну зону."),
    "whole": ("The messages' numbering shows none missing.", "За нумерацією пропусків немає."),
    "unnumbered": ("An imported log cannot show whether a change is missing from it.",
                   "З імпортованого журналу не видно, чи не пропущено в ньому зміну."),
    "begins": ("The record begins at {time}.", "Запис починається о {time}."),
    "ends": ("The record ends at {time}.", "Запис закінчується о {time}."),
    "empty": ("Nothing was recorded in this period.", "За цей період нічого не записано."),
    "gap": ("Gap", "Пропуск"),
    "gap.missing": ("messages missing: {count}", "бракує повідомлень: {count}"),
    "gap.offline": ("the publisher was offline", "джерело було не на зв'язку"),
    "gap.unrecorded": ("nothing was recorded", "нічого не записано"),
    "messages": ("Raw messages: {count}", "Первинні повідомлення: {count}"),
    "download": ("Save them as a file", "Зберегти у файл"),
    "hash_note": ("sha256sum of that file gives this hash, as does messages.jsonl in the incident's bundle.",
                  "Той самий хеш дає sha256sum цього файлу або messages.jsonl з архіву інциденту."),
    "prepared": ("Prepared by", "Склав"),
    "signature": ("Signature", "Підпис"),
    "date": ("Date", "Дата"),
    "footer": ("Made from the stored record by Railtwin, which is not a safety system. Times: {zone}.",
               "Складено Railtwin за збереженим записом. Час: {zone}. Railtwin не є системою безпеки."),

    "told.first": ("At {time} on {date}, the monitor raised “{title}” on {device}.",
                   "{date} о {time} монітор подав тривогу «{title}»: {device}."),
    "told.next": ("After {after} came “{title}” on {device}.",
                  "Через {after} — тривога «{title}»: {device}."),
    "told.with": ("With it came “{title}” on {device}.", "Разом із нею — тривога «{title}»: {device}."),
    "told.marked": ("The period from {start} to {end} on {date} was marked as an incident.",
                    "Період {date} з {start} до {end} позначено як інцидент."),
    "told.by": ("It was marked by {by}.", "Позначив: {by}."),
    "told.quiet": ("No alarm was raised in it.", "Тривог за цей час не було."),
    "told.train": ("A train{how} reached the road at {time}.", "Поїзд{how} дійшов до переїзду о {time}."),
    "told.train_at": ("A train{how} reached crossing {crossing} at {time}.",
                      "Поїзд{how} дійшов до переїзду {crossing} о {time}."),
    "told.warning": ("The red lights had then been on for {warning}; the rules require {limit}.",
                     "Червоні вогні на той час горіли {warning}; норма — щонайменше {limit}."),
    "told.expected": ("Healthy devices would have given a warning of {warning}.",
                      "Справні пристрої дали б сповіщення за {warning}."),
    "told.what_if": ("The changed site would have given {warning} of warning.",
                     "Змінений об'єкт дав би сповіщення за {warning}."),
    "told.healthy_avoids": ("On the same train movements, healthy devices raise no {titles}.",
                          "За того самого руху поїздів справні пристрої не дають: {titles}."),
    "told.healthy_keeps": ("Healthy devices would not have prevented {titles}.",
                         "Справні пристрої не запобігли б: {titles}."),
    "told.change_avoids": ("The changed site, with healthy devices, raises no {titles}.",
                           "Змінений об'єкт зі справними пристроями не дає: {titles}."),
    "told.change_keeps": ("The change would not have prevented {titles}.", "Зміна не запобігла б: {titles}."),
    "told.change_adds": ("The change would have brought {titles}.", "Зміна спричинила б: {titles}."),
    "told.gaps": ("The record has gaps ({count}), hatched in the chart. What happened in them is not known.",
                  "У записі є пропуски ({count}), на діаграмі їх заштриховано. Що було в них, невідомо."),
    "told.inspect": ("Inspect first", "Перевірити насамперед"),
    "quoted": ("“{text}”", "«{text}»"),

    "kind.crossing": ("crossing", "переїзд"),
    "kind.danger_zone": ("danger zone", "небезпечна зона"),
    "kind.section": ("section", "секція"),
    "kind.count_point": ("count point", "лічильний пункт"),
    "kind.signal": ("signal", "світлофор"),
    "kind.point": ("point", "стрілка"),
    "kind.route": ("route", "маршрут"),
    "kind.camera": ("camera", "камера"),
    "kind.interlocking": ("interlocking", "централізація"),
    "kind.notice": ("notice to", "сповіщення на"),
    "kind.service": ("service", "служба"),
    "kind.monitor": ("monitor", "монітор"),

    "field.occupancy": ("occupied", "зайнята"),
    "field.warning": ("red lights on", "червоні вогні"),
    "field.bell": ("bell ringing", "дзвінок"),
    "field.barrier_up": ("barrier up", "брус угорі"),
    "field.barrier_down": ("barrier down", "брус унизу"),
    "field.white_light": ("white light", "білий вогонь"),
    "field.flasher_ok": ("flasher working", "блимання справне"),
    "field.lamp_a1_ok": ("lamp a1 working", "лампа a1 ціла"),
    "field.lamp_a2_ok": ("lamp a2 working", "лампа a2 ціла"),
    "field.lamp_b1_ok": ("lamp b1 working", "лампа b1 ціла"),
    "field.lamp_b2_ok": ("lamp b2 working", "лампа b2 ціла"),
    "field.lamps_ok": ("lamps working", "лампи цілі"),
    "field.feeder_main_ok": ("main feeder live", "основне живлення"),
    "field.feeder_reserve_ok": ("reserve feeder live", "резервне живлення"),
    "field.night_mode": ("night mode", "нічний режим"),
    "field.obstruction_signal": ("obstruction signal", "загороджувальний"),
    "field.button_close": ("Close pressed", "кнопка «Закриття»"),
    "field.button_open": ("Open pressed", "кнопка «Відкриття»"),
    "field.button_hold": ("Hold pressed", "кнопка «Утримання»"),
    "field.button_bell_off": ("Bell off pressed", "дзвінок вимкнено"),
    "field.zone": ("zone occupied", "зона зайнята"),
    "field.stopped": ("something stands", "зупинка в зоні"),
    "field.train": ("train in the zone", "поїзд у зоні"),
    "field.health": ("picture", "зображення"),
    "field.aspect": ("aspect", "показання"),
    "field.position": ("position", "положення"),
    "field.locked": ("locked", "замкнена"),
    "field.status": ("status", "стан"),
    "field.healthy": ("healthy", "справний"),
    "field.close": ("closing asked for", "вимога закриття"),
    "field.online": ("online", "на зв'язку"),

    "warning.true": ("red lights come on", "червоні вогні ввімкнулися"),
    "warning.false": ("red lights go out", "червоні вогні згасли"),
    "bell.true": ("bell starts", "дзвінок увімкнувся"),
    "bell.false": ("bell stops", "дзвінок замовк"),
    "barrier_up.true": ("barrier is fully up", "брус піднято"),
    "barrier_up.false": ("barrier starts down", "брус почав опускатися"),
    "barrier_down.true": ("barrier is down", "брус опущено"),
    "barrier_down.false": ("barrier starts up", "брус почав підніматися"),
    "stopped.true": ("something stands in the zone", "у зоні щось стоїть"),
    "stopped.false": ("nothing stands in the zone", "у зоні ніщо не стоїть"),
    "event.cleared": ("“{title}” clears", "тривогу «{title}» знято"),
    "event.command": ("command by {by}: {name}", "команда ({by}): {name}"),
    "event.refused": ("command refused: {reason}", "команду відхилено: {reason}"),

    "command.close": ("close", "закрити"),
    "command.open": ("open", "відкрити"),
    "command.hold": ("hold", "утримати"),
    "command.obstruction": ("obstruction", "загородження"),
    "command.bell_off": ("bell off", "без дзвінка"),
    "command.night_mode": ("night mode", "нічний режим"),
    "command.reset": ("reset the counter", "скинути лічильник"),
    "command.emergency_release": ("emergency release", "штучне розмикання"),
    "command.call_on": ("call-on", "запрошувальний"),
    "command.auto_working": ("automatic working", "автодія"),
    "command.throw": ("throw", "перевести"),
    "command.lock": ("lock", "замкнути"),
    "command.unlock": ("unlock", "розімкнути"),
    "command.set_route": ("set route", "задати маршрут"),
    "command.cancel_route": ("cancel the route from", "скасувати маршрут від"),
    "command.mode": ("change control", "змінити керування"),
    "command.key_token": ("key token", "ключ-жезл"),
    "command.direction": ("reverse the direction", "змінити напрямок"),
    "command.set_zone": ("set the zone", "задати зону"),
    "command.acknowledge": ("acknowledge", "підтвердити"),
    "command.shelve": ("shelve", "відкласти"),
    "command.unshelve": ("unshelve", "повернути"),

    "value.true": ("yes", "так"),
    "value.false": ("no", "ні"),
    "value.occupied": ("occupied", "зайнято"),
    "value.clear": ("clear", "вільно"),
    "value.disturbed": ("disturbed", "збій"),
    "value.unknown": ("unknown", "невідомо"),
    "value.red": ("red", "червоний"),
    "value.yellow": ("yellow", "жовтий"),
    "value.flashing_yellow": ("flashing yellow", "жовтий блимає"),
    "value.green": ("green", "зелений"),
    "value.two_yellow": ("two yellow", "два жовті"),
    "value.two_yellow_flashing": ("two yellow, flashing", "два жовті, блимає"),
    "value.white": ("white", "білий"),
    "value.blue": ("blue", "синій"),
    "value.call_on": ("call-on", "запрошувальний"),
    "value.dark": ("dark", "темний"),
    "value.proceed": ("proceed", "дозвільний"),
    "value.normal": ("normal", "плюс"),
    "value.reverse": ("reverse", "мінус"),
    "value.none": ("none", "немає"),
    "value.idle": ("idle", "не задано"),
    "value.setting": ("setting", "задається"),
    "value.locked": ("locked", "замкнено"),
    "value.approach_locked": ("approach locked", "остаточно замкнено"),
    "value.releasing": ("releasing", "розмикається"),
    "value.ok": ("good", "добре"),
    "value.offline": ("offline", "немає зв'язку"),
    "value.frozen": ("frozen", "завмерло"),
    "value.covered": ("covered", "закрите"),
    "value.moved": ("moved", "зсунуте"),

    "group.train": ("Train at {device}, {time}", "Поїзд, {device}, {time}"),
    "group.readings": ("Worst readings, {device}", "Найгірші вимірювання, {device}"),
    "group.alarms": ("Measured for the alarms", "Виміряно для тривог"),
    "figure.speed_kmh": ("Speed", "Швидкість"),
    "figure.warning_s": ("Warning before the train", "Час сповіщення"),
    "figure.barrier_delay_s": ("Lights to barrier moving", "Затримка опускання бруса"),
    "figure.lowering_s": ("Barrier lowering", "Опускання бруса"),
    "figure.raising_s": ("Barrier rising", "Піднімання бруса"),
    "figure.closed_s": ("Road closed", "Переїзд закрито"),
    "figure.supply_v": ("Supply", "Напруга живлення"),
    "figure.battery_v": ("Battery", "Напруга батареї"),
    "figure.lamp_v": ("Lamps", "Напруга на лампах"),
    "figure.motor_v": ("Motor", "Напруга на двигуні"),
    "figure.clutch_v": ("Clutch", "Напруга на муфті"),
    "figure.insulation_mohm": ("Insulation", "Опір ізоляції"),
    "figure.flash_per_min": ("Flash rate", "Частота блимання"),
    "unit.s": ("s", "с"),
    "unit.v": ("V", "В"),
    "unit.kmh": ("km/h", "км/год"),
    "unit.mohm": ("MΩ", "МОм"),
    "unit.min": ("a minute", "за хвилину"),
}
# fmt: on


@dataclass(frozen=True)
class Words:
    language: str
    zone: tzinfo

    def __call__(self, key: str, /, **values: object) -> str:
        return _WORDS[key][LANGUAGES.index(self.language)].format(**values)

    def known(self, key: str, otherwise: str) -> str:
        """Messages may carry kinds, fields and values that have no words here."""
        return self(key) if key in _WORDS else otherwise

    def device(self, kind: str, device: str) -> str:
        return f"{self.known(f'kind.{kind}', kind)} {device}"

    def value(self, value: Any) -> str:
        text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
        return self.known(f"value.{text}", text)

    def setting(self, value: Any) -> str:
        if isinstance(value, dict):
            return ", ".join(f"{key}: {self.setting(item)}" for key, item in value.items())
        if isinstance(value, list):
            return f"[{', '.join(map(self.setting, value))}]"
        return f"{value:g}" if isinstance(value, float) else str(value)

    def title(self, alarm: Alarm) -> str:
        entry = alarm_type(alarm.raising.kind, alarm.code)
        return alarm.code if entry is None else entry.title_uk if self.language == "uk" else entry.title

    def of(self, alarm: Alarm, field: str) -> str:
        data = alarm.raising.data
        text = str(data.get(f"{field}_{self.language}") or data.get(field) or "")
        return _POINT_IN_QUANTITY.sub(",", text) if self.language == "uk" else text

    def number(self, value: float, digits: int = 1, sign: str = "") -> str:
        text = f"{value:{sign}.{digits}f}".replace("-", "−")
        return text.replace(".", ",") if self.language == "uk" else text

    def quantity(self, value: float, unit: str, digits: int = 1) -> str:
        return f"{self.number(value, digits)}\u00a0{self.known(f'unit.{unit.lower()}', unit)}"

    def time(self, ts: int, exact: bool = True) -> str:
        return to_datetime(ts, self.zone).time().isoformat("milliseconds" if exact else "seconds")

    def date(self, ts: int) -> str:
        return to_datetime(ts, self.zone).strftime("%d.%m.%Y" if self.language == "uk" else "%Y-%m-%d")

    def offset(self, ts: int) -> str:
        offset = to_datetime(ts, self.zone).strftime("%z")
        return f"UTC{offset[:3]}:{offset[3:5]}"
