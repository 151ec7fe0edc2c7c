// What changed, newest first. In a replay the list ends at the instant shown.

import { Resource } from "../core/api.js";
import { h, pressable } from "../core/dom.js";
import { capital, fieldWord, t, translated, word } from "../core/language.js";
import { ms, preciseClock } from "../core/time.js";
import { alarmTitle, deviceName, empty, panel, pending, sign } from "./basics.js";
import { valueText } from "./inspector.js";

const events = new Resource("events", 1500);

export function eventPanel(view, crossing) {
  const found = events.use({ ...view.upTo, crossing, limit: 30 });
  const row = (event) =>
    h(
      "li",
      {
        key: `${event.boot} ${event.seq} ${event.ts}`,
        class: view.isReplay && ms(event.ts) === view.now && "current",
        ...(view.isReplay && pressable(() => view.seek(ms(event.ts)))),
      },
      h("time", preciseClock(event.ts, view.zone)),
      h("span", deviceName(event.kind, event.device)),
      h("span", account(event)),
    );
  const list = found?.length
    ? h("ol.events", { tabindex: 0 }, found.map(row))
    : empty(t("Nothing is recorded yet."));
  return panel(t("Events"), { class: "event-panel" }, found && !events.error ? list : pending(events));
}

function account({ type, data, changed }) {
  if (type === "alarm")
    return [
      sign(data.active ? data.severity : "normal"),
      " ",
      data.active ? alarmTitle(data) : t("Cleared: {what}", { what: alarmTitle(data) }),
    ];
  if (type === "command")
    return `${capital(word(data.name))} ${[data.from, data.to].filter(Boolean).join(" → ")} (${data.by})`;
  if (type === "result") return t("Refused: {what}", { what: translated(data, "reason") });
  const told = changed.slice(0, 4).map((name) => `${fieldWord(name)}: ${valueText(name, data[name])}`);
  return capital(told.join(", ")) + (changed.length > 4 ? " …" : "");
}
