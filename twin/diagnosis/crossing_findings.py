"""The sentences of a crossing's alarms about trains, lights and barriers, and the units that they blame."""

from twin.diagnosis.envelope import Range
from twin.diagnosis.finding import Finding, Words, outlook
from twin.diagnosis.section import SectionWatch
from twin.diagnosis.travel import Slowing

CONTROL_RELAY = Words("control relay (В) and its circuit", "вмикальне реле (В) та його коло")
DELAY_RELAY = Words("barrier delay relay (ВМ)", "реле витримки часу опускання (ВМ)")
OPENING_RELAY = Words("opening delay relay (КТ)", "реле витримки часу відкриття (КТ)")
PROOF_RELAYS = Words("proof of passage relays", "реле контролю проходження поїзда")
DRIVE = Words("barrier drive: motor, gearing or clutch", "привод шлагбаума: двигун, редуктор або муфта")
FUSE = Words(
    "barrier drive fuse, or else the control relay (В)", "запобіжник привода шлагбаума або вмикальне реле (В)"
)
END_CONTACTS = Words("barrier end contacts", "кінцеві контакти шлагбаума")
BELL = Words("bell and its relay", "дзвінок та його реле")
WHITE_LIGHT = Words("white light and its relay", "біло-місячний вогонь та його реле")
OPEN_BUTTON = Words("open button (О)", "кнопка «Відкриття» (О)")
HOLD_BUTTON = Words("hold button (Б)", "кнопка «Підтримання» (Б)")
CLOSE_BUTTON = Words("close button (З)", "кнопка «Закриття» (З)")
APPROACH_LENGTH = Words(
    "approach length, or the train's speed", "довжина ділянки наближення або швидкість поїзда"
)
STUCK_LOGIC = Words(
    "control relay (В), or a chattering timing relay", "вмикальне реле (В) або реле часу, що брязкотить"
)
NOTICE = Words("route over the road, or the closing circuit", "маршрут через переїзд або коло сповіщення")
ATTENDANT = Words("attendant's panel", "щиток чергового")


def late_start(section: SectionWatch) -> Words:
    return Words(
        f"control relay (В) or the repeater of {section.id}",
        f"вмикальне реле (В) або повторювач секції {section.id}",
    )


def held_by(section: SectionWatch) -> Words:
    return Words(
        f"train on {section.id}, or {section.unit.en}", f"поїзд на {section.id} або {section.unit.uk}"
    )


def short_warning(warning_s: float, least_s: float, late_s: float | None, suspect: Words) -> Finding:
    late = Words("", "")
    if late_s is not None:
        late = Words(
            f" The lights came on {late_s:.1f} s after the train entered the approach.",
            f" Вогні ввімкнулися через {late_s:.1f} с після вступу поїзда на ділянку наближення.",
        )
    text = Words(
        f"The train reached the road {warning_s:.1f} s after the lights; "
        f"at least {least_s:.1f} s is required.{late.en}",
        f"Поїзд досяг переїзду через {warning_s:.1f} с після вогнів; "
        f"потрібно не менше {least_s:.1f} с.{late.uk}",
    )
    return Finding("short_warning", text, suspect, warning_s, least_s, "s")


def no_warning(least_s: float, suspect: Words) -> Finding:
    text = Words(
        "A train is at the road with the lights off: 0 s of warning, "
        f"and at least {least_s:.1f} s is required.",
        f"Поїзд на переїзді, а вогні вимкнені: сповіщення 0 с, потрібно не менше {least_s:.1f} с.",
    )
    return Finding("activation_failure", text, suspect, 0, least_s, "s")


def barrier_not_down(warning_s: float | None, most_s: float, suspect: Words) -> Finding:
    en, uk = ("", "")
    if warning_s is not None:
        en, uk = f", {warning_s:.1f} s after the lights", f", через {warning_s:.1f} с після вогнів"
    text = Words(
        f"A train reached the road with the barrier not down{en}; closing may take {most_s:g} s at most.",
        f"Поїзд досяг переїзду, а шлагбаум не опущено{uk}; закриття має тривати не довше {most_s:g} с.",
    )
    return Finding("barrier_not_down", text, suspect, warning_s, most_s, "s")


def opened_early(section: SectionWatch | None, lifted: bool, least_s: float, suspect: Words) -> Finding:
    where = Words(section.id, section.id) if section else Words("the approach", "ділянці наближення")
    en, uk = (
        ("The barrier lifted", "Шлагбаум почав підніматися")
        if lifted
        else ("The lights went out", "Вогні згасли")
    )
    text = Words(
        f"{en} with a train on {where.en}; the approach has to be clear for {least_s:g} s first.",
        f"{uk}, коли поїзд був на {where.uk}; ділянка наближення має бути вільною {least_s:g} с.",
    )
    return Finding("opened_early", text, suspect, 0, least_s, "s")


def false_activation(on_s: float, allowed_s: float, suspect: Words) -> Finding:
    text = Words(
        f"The warning has been on for {on_s:.1f} s with no train, button or route; "
        f"{allowed_s:g} s is allowed.",
        f"Сигналізація діє {on_s:.1f} с без поїзда, кнопки чи маршруту; дозволено {allowed_s:g} с.",
    )
    return Finding("false_activation", text, suspect, on_s, allowed_s, "s")


def closed_by_ghost(section: SectionWatch) -> Finding:
    text = Words(
        f"The warning is on with no train, and has to be off: {section.id} is falsely occupied.",
        f"Сигналізація діє без поїзда, а має бути вимкнена: секція {section.id} хибно зайнята.",
    )
    return Finding("false_activation", text, section.unit)


def long_closure(closed_s: float, allowed_s: float, suspect: Words) -> Finding:
    text = Words(
        f"The road has been closed for over {closed_s / 60:.3g} min; {allowed_s / 60:.3g} min is allowed.",
        f"Переїзд закрито понад {closed_s / 60:.3g} хв; дозволено {allowed_s / 60:.3g} хв.",
    )
    return Finding("long_closure", text, suspect, closed_s, allowed_s, "s")


_STUCK = {
    "between": (Words("has been between its end positions", "перебуває між кінцевими положеннями"), DRIVE),
    "lowering": (Words("is due down and has not got there", "має опуститися, але не опускається"), DRIVE),
    "raising": (Words("is due up and has not got there", "має піднятися, але не піднімається"), FUSE),
}


def barrier_stuck(how: str, stuck_s: float, allowed_s: float) -> Finding:
    what, suspect = _STUCK[how]
    text = Words(
        f"The barrier {what.en} for {stuck_s:.0f} s; it has to reach an end position in {allowed_s:g} s.",
        f"Шлагбаум {what.uk} вже {stuck_s:.0f} с; кінцевого положення слід досягти за {allowed_s:g} с.",
    )
    return Finding("barrier_stuck", text, suspect, stuck_s, allowed_s, "s")


def barrier_slow(lowering: bool, slowing: Slowing, limit_s: float, norm_s: float) -> Finding:
    limit = Words(f"{limit_s:g} s", f"{limit_s:g} с")
    if limit_s < norm_s:
        limit = Words(
            f"{limit.en}, where its motor cuts out ({norm_s:g} s by the norm)",
            f"{limit.uk}, коли вимикається двигун ({norm_s:g} с за нормою)",
        )
    en, uk = ("come down", "опускався") if lowering else ("rise", "піднімався")
    took_s, usual_s, left = slowing.value, slowing.usual, outlook(slowing.limit_in_s)
    text = Words(
        f"The barrier took {took_s:.1f} s to {en}, against its usual {usual_s:.1f}; "
        f"the limit is {limit.en}.{left.en}",
        f"Шлагбаум {uk} {took_s:.1f} с за звичних {usual_s:.1f}; межа {limit.uk}.{left.uk}",
    )
    return Finding("barrier_slow", text, DRIVE, took_s, limit_s, "s", "", slowing.limit_in_s)


def too_fast(left: SectionWatch, reached: SectionWatch, took_ms: int, least_ms: int) -> Finding:
    took_s, least_s = took_ms / 1000, least_ms / 1000
    text = Words(
        f"{reached.id} was occupied {took_s:.1f} s after {left.id}; no train takes under {least_s:.1f} s.",
        f"Секцію {reached.id} зайнято через {took_s:.1f} с після {left.id}; "
        f"поїзду потрібно не менше {least_s:.1f} с.",
    )
    return Finding("sequence_error", text, reached.unit, took_s, least_s, "s")


def head_on(first: SectionWatch, second: SectionWatch) -> Finding:
    text = Words(
        f"{second.id} was occupied after {first.id} with the sections between them clear; "
        "a train takes them in turn.",
        f"Секцію {second.id} зайнято після {first.id}, а секції між ними вільні; поїзд займає їх по черзі.",
    )
    return Finding("sequence_error", text, second.unit)


def out_of_turn(section: SectionWatch) -> Finding:
    en, uk = ("occupied", "зайнята") if section.ghost else ("clear", "вільна")
    text = Words(
        f"{section.id} read {en} out of turn; a train takes and leaves the four sections in order.",
        f"Секція {section.id} була {uk} поза чергою; поїзд займає і звільняє чотири секції по порядку.",
    )
    return Finding("sequence_error", text, section.unit)


_TIMERS = {
    "delay": (
        Words("The barrier started down", "Шлагбаум почав опускатися"),
        Words("the lights", "вогнів"),
        DELAY_RELAY,
    ),
    "opening": (
        Words("The crossing began to open", "Переїзд почав відкриватися"),
        Words("the approach cleared", "звільнення ділянки наближення"),
        OPENING_RELAY,
    ),
    "start": (
        Words("The lights came on", "Вогні ввімкнулися"),
        Words("the demand to close", "вимоги закриття"),
        CONTROL_RELAY,
    ),
}


def mistimed(timer: str, measured_ms: int, allowed: Range) -> Finding:
    (what, after, suspect), measured_s = _TIMERS[timer], measured_ms / 1000
    bounds = f"{allowed.least_s:g}-{allowed.most_s:g}"
    text = Words(
        f"{what.en} {measured_s:.1f} s after {after.en}; its model allows {bounds} s.",
        f"{what.uk} через {measured_s:.1f} с після {after.uk}; модель дозволяє {bounds} с.",
    )
    nearest_s = allowed.least_s if measured_s < allowed.least_s else allowed.most_s
    return Finding("divergence", text, suspect, measured_s, nearest_s, "s", timer)


_MISMATCHES = {
    "open": (
        Words("The lights have been off against a demand to close", "Вогні вимкнені попри вимогу закриття"),
        CONTROL_RELAY,
    ),
    "proof": (
        Words(
            "The road has been open with the passage not proved",
            "Переїзд відкритий, хоча прохід поїзда не доведено",
        ),
        PROOF_RELAYS,
    ),
    "both_ends": (
        Words("The barrier has read both up and down", "Шлагбаум водночас піднятий і опущений"),
        END_CONTACTS,
    ),
    "unlit": (
        Words("The lights have been off with the barrier not up", "Вогні вимкнені, а шлагбаум не піднято"),
        END_CONTACTS,
    ),
    "bell_silent": (
        Words("The bell has been silent while closing", "Дзвінок мовчить під час закриття"),
        BELL,
    ),
    "bell_ringing": (Words("The bell has rung out of turn", "Дзвінок дзвонить невчасно"), BELL),
    "white_lit": (
        Words(
            "The white light has shown when it has to be dark",
            "Біло-місячний вогонь горить, а має бути вимкнений",
        ),
        WHITE_LIGHT,
    ),
    "white_dark": (
        Words(
            "The white light has been dark with the road open",
            "Біло-місячний вогонь не горить на відкритому переїзді",
        ),
        WHITE_LIGHT,
    ),
}


def mismatch(name: str, for_ms: int, allowed_ms: int) -> Finding:
    (what, suspect), for_s, allowed_s = _MISMATCHES[name], for_ms / 1000, allowed_ms / 1000
    text = Words(
        f"{what.en} for {for_s:.1f} s; its model allows {allowed_s:g} s.",
        f"{what.uk} вже {for_s:.1f} с; модель дозволяє {allowed_s:g} с.",
    )
    return Finding("divergence", text, suspect, for_s, allowed_s, "s", name)
