"""Every alarm that the monitor can raise. The manual's table and the console's titles come from here."""

from typing import Literal, NamedTuple

Severity = Literal["warning", "fault", "danger"]
SEVERITIES: tuple[Severity, ...] = ("warning", "fault", "danger")


class AlarmType(NamedTuple):
    kind: str
    """The kind of device that it is on, or `any`."""
    code: str
    severity: Severity
    title: str
    title_uk: str
    when: str


# fmt: off
CATALOGUE = (
    AlarmType("crossing", "short_warning", "danger", "Short warning", "Замалий час сповіщення",
              "A train reaches the road sooner after the lights than the notification time less 2 s"),
    AlarmType("crossing", "activation_failure", "danger", "No warning", "Сигналізація не ввімкнулася",
              "A train is at the road with no warning"),
    AlarmType("crossing", "barrier_not_down", "danger", "Barrier not down", "Шлагбаум не опущено",
              "A train reaches the road and the barrier is not down"),
    AlarmType("crossing", "opened_early", "danger", "Opened early", "Передчасне відкриття",
              "The warning ends or the barrier lifts with a train approaching or on the road"),
    AlarmType("crossing", "obstacle", "danger", "Obstacle", "Перешкода на переїзді",
              "Something stays in the zone for 3 s with the barrier down, or in the last 10 s of the "
              "notification time, and it is not the train"),
    AlarmType("crossing", "stopped_vehicle", "warning", "Stopped vehicle", "Зупинка на переїзді",
              "Something other than a train stands in the zone for 10 s"),
    AlarmType("crossing", "red_light_violation", "warning", "Red light run", "Проїзд на червоне",
              "Something other than a train enters the zone 3 s or more after the lights"),
    AlarmType("crossing", "barrier_stuck", "fault", "Barrier stuck", "Шлагбаум застряг",
              "The barrier reaches no end position in 25 s"),
    AlarmType("crossing", "barrier_slow", "warning", "Barrier slow", "Шлагбаум сповільнюється",
              "Barrier travel drifts toward its limit"),
    AlarmType("crossing", "false_activation", "fault", "False activation", "Хибне закриття",
              "The warning is on with no train, button or route to explain it"),
    AlarmType("crossing", "long_closure", "warning", "Long closure", "Тривале закриття",
              "The road has been closed for over 10 min"),
    AlarmType("crossing", "lamp_out", "fault", "Lamp out", "Перегоріла лампа",
              "A red lamp's contact says so"),
    AlarmType("crossing", "flasher_fault", "fault", "Flasher fault", "Відмова блимання",
              "The flasher's contact says so"),
    AlarmType("crossing", "feeder_lost", "fault", "Feeder lost", "Зникло живлення",
              "A feeder's contact says so"),
    AlarmType("crossing", "battery_low", "warning", "Battery low", "Низька напруга батареї",
              "The battery's voltage is under its limit, or trends there"),
    AlarmType("crossing", "voltage_low", "warning", "Voltage low", "Низька напруга",
              "The supply, lamp, motor or clutch voltage is under its limit, or trends there"),
    AlarmType("crossing", "insulation_low", "warning", "Insulation low", "Низький опір ізоляції",
              "The insulation resistance is under its limit, or trends there"),
    AlarmType("crossing", "flash_rate", "warning", "Flash rate", "Частота блимання",
              "The flash rate is outside its limits, or trends there"),
    AlarmType("crossing", "sequence_error", "warning", "Sequence error", "Порушення послідовності",
              "The four sections changed in an order or at a pace that no train explains"),
    AlarmType("section", "shunt_loss", "danger", "Shunt lost", "Втрата шунта",
              "A train vanishes"),
    AlarmType("section", "false_occupied", "fault", "Falsely occupied", "Хибна зайнятість",
              "It reads occupied with no train arriving, or stays so behind one"),
    AlarmType("section", "axle_disturbed", "fault", "Count disturbed", "Збій лічби осей",
              "The axle count is in doubt"),
    AlarmType("section", "track_voltage", "warning", "Track voltage", "Напруга рейкового кола",
              "The voltage of the clear section drifts toward the level at which its relay drops"),
    AlarmType("signal", "aspect_unsafe", "danger", "Unsafe aspect", "Небезпечне показання",
              "It shows more than the line ahead allows"),
    AlarmType("signal", "passed_at_danger", "danger", "Passed at danger", "Проїзд заборонного сигналу",
              "A train passes it at stop"),
    AlarmType("signal", "lamp_out", "fault", "Lamp out", "Перегоріла лампа",
              "Its lamp contact says so, or it is dark"),
    AlarmType("signal", "flasher_fault", "fault", "Flasher fault", "Відмова блимання",
              "The flasher's contact says so"),
    AlarmType("signal", "code_distorted", "warning", "Code distorted", "Спотворення коду",
              "A pulse or gap of the code that it sends is outside its limits"),
    AlarmType("signal", "channel_failed", "warning", "Channel failed", "Відмова каналу",
              "One of its two processor channels has failed"),
    AlarmType("point", "moved_under_train", "danger", "Moved under a train", "Переведення під поїздом",
              "A throw begins while its section is occupied"),
    AlarmType("point", "no_detection", "fault", "No detection", "Втрата контролю",
              "It is in neither position for longer than a throw takes"),
    AlarmType("point", "throw_slow", "warning", "Slow throw", "Повільне переведення",
              "The time or current of its throws drifts toward the limit"),
    AlarmType("camera", "camera_fault", "fault", "Camera fault", "Відмова камери",
              "It is offline, frozen, dark, covered or moved"),
    AlarmType("any", "divergence", "fault", "Differs from its model", "Розбіжність із моделлю",
              "It differs from its model beyond tolerance, and no other code says why"),
    AlarmType("any", "link_lost", "fault", "Link lost", "Втрата зв'язку",
              "Its live publisher is silent for 15 s"),
    AlarmType("any", "data_gap", "warning", "Data gap", "Пропуск даних",
              "Its publisher's `seq` skips"),
    AlarmType("any", "clock_skew", "warning", "Clock off", "Розбіжність годинника",
              "Its live publisher's clock is off by more than 5 s"),
)
# fmt: on

_BY_KEY = {(entry.kind, entry.code): entry for entry in CATALOGUE}


def alarm_type(kind: str, code: str) -> AlarmType | None:
    return _BY_KEY.get((kind, code)) or _BY_KEY.get(("any", code))
