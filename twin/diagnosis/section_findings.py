"""The sentences of alarms about trains that vanish and sections that are occupied by nothing."""

from twin.diagnosis.finding import Finding, Words
from twin.diagnosis.section import SectionWatch


def _contact(section: SectionWatch) -> Words:
    unit = section.unit
    if section.counted:
        return unit
    return Words(
        f"{unit.en}: rail surface, jumpers or relay", f"{unit.uk}: поверхня рейок, з'єднувачі або реле"
    )


def shunt_blip(section: SectionWatch, clear_ms: int) -> Finding:
    clear_s = clear_ms / 1000
    text = Words(
        f"{section.id} read clear under a train for {clear_s:.1f} s; 0 s is allowed.",
        f"Секція {section.id} була вільною під поїздом {clear_s:.1f} с; дозволено 0 с.",
    )
    return Finding("shunt_loss", text, _contact(section), clear_s, 0, "s")


def vanished(section: SectionWatch, blamed: SectionWatch) -> Finding:
    if blamed is section:
        text = Words(
            f"A train vanished from {section.id}: it cleared with no neighbour occupied, and one has to be.",
            f"Поїзд зник із секції {section.id}: вона звільнилася, а жодна сусідня не зайнята.",
        )
    else:
        text = Words(
            f"A train left {section.id} toward {blamed.id}, which reads clear and has to read occupied.",
            f"Поїзд вийшов із секції {section.id} у бік {blamed.id}, яка вільна, а має бути зайнятою.",
        )
    return Finding("shunt_loss", text, _contact(blamed))


def skipped(section: SectionWatch, reached: SectionWatch) -> Finding:
    text = Words(
        f"A train reached {reached.id} through {section.id}, which reads clear and has to read occupied.",
        f"Поїзд дійшов до {reached.id} через секцію {section.id}, яка вільна, а має бути зайнятою.",
    )
    return Finding("shunt_loss", text, _contact(section))


def found_late(section: SectionWatch, reached: SectionWatch, seen_ms: int) -> Finding:
    seen_s = seen_ms / 1000
    text = Words(
        f"A train reached {reached.id} only {seen_s:.1f} s after {section.id} dropped, "
        "so that read clear under it and has to read occupied.",
        f"Поїзд дійшов до {reached.id} лише за {seen_s:.1f} с після зайняття секції {section.id}, "
        "тож вона була вільною під поїздом, а має бути зайнятою.",
    )
    return Finding("shunt_loss", text, _contact(section), seen_s, None, "s")


def cleared_too_soon(section: SectionWatch, tail_ms: int) -> Finding:
    tail_s, length_m = tail_ms / 1000, section.length_m
    text = Words(
        f"{section.id} cleared {tail_s:.1f} s after the train's tail had entered it; "
        f"no train covers its {length_m:g} m so soon.",
        f"Секція {section.id} звільнилася за {tail_s:.1f} с після входу хвоста поїзда; "
        f"жоден поїзд не проходить її {length_m:g} м так швидко.",
    )
    return Finding("shunt_loss", text, _contact(section), tail_s, None, "s")


def cleared_out_of_order(section: SectionWatch, behind: SectionWatch) -> Finding:
    text = Words(
        f"{section.id} cleared while the train's tail was still in {behind.id}; it has to clear after.",
        f"Секція {section.id} звільнилася, коли хвіст поїзда ще був на {behind.id}; має звільнятися пізніше.",
    )
    return Finding("shunt_loss", text, _contact(section))


def _circuit(section: SectionWatch) -> Words:
    unit = section.unit
    if section.counted:
        return unit
    return Words(f"{unit.en}: feed, rail or insulated joint", f"{unit.uk}: живлення, рейка або ізостик")


def no_train(section: SectionWatch, twin: SectionWatch | None) -> Finding:
    text = Words(
        f"{section.id} reads occupied and has to read clear: no train came from a neighbouring section.",
        f"Секція {section.id} зайнята, а має бути вільною: із сусідніх секцій поїзд не надходив.",
    )
    if twin is None or section.counted:
        return Finding("false_occupied", text, _circuit(section))
    pair = f"{section.id} / {twin.id}"
    return Finding("false_occupied", text, Words(f"insulated joint {pair}", f"ізостик {pair}"))


def too_brief(section: SectionWatch, stayed_ms: int, least_ms: int) -> Finding:
    stayed_s, least_s = stayed_ms / 1000, least_ms / 1000
    text = Words(
        f"{section.id} read occupied for {stayed_s:.1f} s and no train went on; "
        f"one needs over {least_s:g} s to enter and back out.",
        f"Секція {section.id} була зайнята {stayed_s:.1f} с, а поїзд далі не пройшов; "
        f"щоб заїхати й повернутися, потрібно понад {least_s:g} с.",
    )
    return Finding("false_occupied", text, _circuit(section), stayed_s, least_s, "s")


def left_behind(section: SectionWatch, stayed_ms: int, allowed_ms: int) -> Finding:
    stayed_s, allowed_s = stayed_ms / 1000, allowed_ms / 1000
    text = Words(
        f"{section.id} stayed occupied for {stayed_s:.0f} s after the train had gone; "
        f"{allowed_s:.0f} s is allowed.",
        f"Секція {section.id} лишалася зайнятою {stayed_s:.0f} с після проходу поїзда; "
        f"дозволено {allowed_s:.0f} с.",
    )
    return Finding("false_occupied", text, _circuit(section), stayed_s, allowed_s, "s")


def not_advancing(section: SectionWatch, stayed_ms: int, allowed_ms: int) -> Finding:
    stayed_s, allowed_s = stayed_ms / 1000, allowed_ms / 1000
    text = Words(
        f"{section.id} has read occupied for {stayed_s:.0f} s and nothing has moved on; "
        f"a train takes {allowed_s:.0f} s at most.",
        f"Секція {section.id} зайнята {stayed_s:.0f} с, а руху немає; "
        f"поїзду потрібно не більше {allowed_s:.0f} с.",
    )
    return Finding("false_occupied", text, _circuit(section), stayed_s, allowed_s, "s")


def blind_branch(section: SectionWatch, seeming_kmh: float, most_kmh: float) -> Finding:
    text = Words(
        f"Part of {section.id} does not see trains: by its joints one end of a train took the turnout at "
        f"{seeming_kmh:.0f} km/h; {most_kmh:.0f} km/h is allowed.",
        f"Частина секції {section.id} не виявляє поїзд: за ізостиками один його кінець пройшов стрілку на "
        f"{seeming_kmh:.0f} км/год; дозволено {most_kmh:.0f} км/год.",
    )
    unit = section.unit
    suspect = Words(f"branch jumper of {unit.en}", f"з'єднувач відгалуження, {unit.uk}")
    return Finding("shunt_loss", text, suspect, seeming_kmh, most_kmh, "km/h")
