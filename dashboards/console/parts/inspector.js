// One device in full: its state, its readings and, where it is emulated, its commands and faults.

import { server } from "../core/api.js";
import { give, tellWorld } from "../core/commands.js";
import { h, redraw, submitted } from "../core/dom.js";
import { capital, fieldWord, language, number, t, word } from "../core/language.js";
import { amend, route, sibling } from "../core/route.js";
import { when } from "../core/time.js";
import { badge, button, choice, deviceName, empty, facts, field, panel, unitOf } from "./basics.js";

const HIDDEN_FIELDS = ["polygon", "size", "objects", "pieces", "version"];
const HIDDEN_ARGUMENTS = ["side"];
const picked = new Map();

export function valueText(name, value) {
  if (typeof value === "boolean") return value ? t("yes") : t("no");
  if (Array.isArray(value)) return value.join(", ") || "–";
  if (typeof value === "number")
    return `${number(value, Number.isInteger(value) ? 0 : Math.abs(value) < 10 ? 2 : 1)} ${unitOf(name)}`.trim();
  if (value == null) return "–";
  if (value === "normal") return word("normal_position");
  // Only a closed set of values is translated; anything else may be somebody's id.
  const isWord =
    /^(occupancy|aspect|code|code_sent|position|status|zone|health|mode|feeder|lamp_failed|cab|kind|fault)$/.test(
      name,
    );
  return isWord ? word(value) : typeof value === "object" ? JSON.stringify(value) : value;
}

export function inspector(view, kind, id) {
  const message = view.message(kind, id);
  const state = view.state(kind, id);
  const listed = (told, timeTitle) => {
    const fields = Object.entries(told?.data ?? {}).filter(([name]) => !HIDDEN_FIELDS.includes(name));
    const rows = fields.map(([name, value]) => [capital(fieldWord(name)), valueText(name, value)]);
    return (
      told &&
      h(
        ".group",
        { class: !state && "doubtful" },
        facts([...rows, [timeTitle, when(told.ts, view.zone, view.now)]]),
      )
    );
  };
  const tools = [
    kind === "crossing" &&
      h("a.button", { href: sibling("/crossing", { site: view.id, crossing: id }) }, t("Open its page")),
    button("×", closeInspector, { class: "quiet", "aria-label": t("Close") }),
  ];
  return panel(
    deviceName(kind, id),
    {
      class: "inspector",
      key: `${kind}:${id}`,
      tools,
      tabindex: -1,
      created: takeFocus,
    },
    !state &&
      h(
        "p.problem",
        badge("stale"),
        message ? t("This is only what it last reported.") : t("It has not reported."),
      ),
    kind === "signal" && routeButtons(view, id),
    listed(message, t("Last change")),
    kind === "interlocking" && lines(view),
    view.mayCommand(kind, id) && commandForm(view, kind, id),
    view.mayPlay && faultForm(view, kind, id),
    listed(view.measure(kind, id), t("Measured at")),
  );
}

/** The diagram has too many stops to tab past. Closing the inspector gives the focus back. */
function takeFocus(node) {
  node.scrollIntoView({ block: "nearest" });
  node.focus({ preventScroll: true });
}

export function closeInspector() {
  document.querySelector(`[data-device="${CSS.escape(route.query.device)}"]`)?.focus({ preventScroll: true });
  amend({ device: null });
}

function lines(view) {
  const rows = view
    .all("line")
    .map(([id, { toward }]) => [deviceName("line", id), toward ? `→ ${toward}` : word("unknown")]);
  return rows.length > 0 && h(".group", facts(rows));
}

function routeButtons(view, signal) {
  const routes = view.site.routes.filter((route) => route.from === signal);
  if (!routes.length || !view.mayCommand("interlocking", routes[0].interlocking)) return null;
  const tell = (name, data, title) =>
    give(view.id, "interlocking", routes[0].interlocking, name, data, title);
  return h(
    ".group",
    h("h3", t("Set a route to")),
    h(
      ".row",
      routes.map(({ id, from, to, via, kind, sections }) => {
        const text = [to, via && t("via {name}", { name: via }), kind === "shunt" && `(${word("shunt")})`]
          .filter(Boolean)
          .join(" ");
        const isSet = (view.state("route", id)?.status ?? "idle") !== "idle";
        const set = () =>
          tell("set_route", { from, to, via, kind }, `${capital(word("route"))} ${from} → ${to}`);
        return button(`→ ${text}`, set, { key: id, title: sections.join(", "), "aria-pressed": isSet });
      }),
      button(
        capital(word("cancel_route")),
        () => tell("cancel_route", { from: signal }, `${capital(word("cancel_route"))} ${signal}`),
        { class: "quiet" },
      ),
    ),
  );
}

function commandForm(view, kind, id) {
  const signal = kind === "signal" && view.site.signals.find((one) => one.id === id);
  if (kind === "camera" || (signal && !signal.interlocking)) return null;
  return actionForm(
    `command ${kind}`,
    t("Command"),
    server.catalogue.commands[kind],
    t("Give"),
    (name, values) => give(view.id, kind, id, name, values),
  );
}

export function faultForm(view, kind, device) {
  const inject = (fault, { for_s, ...values }) =>
    tellWorld(
      view,
      "inject",
      { kind, device, fault, for_s, arguments: values },
      `${capital(word(fault))} ${device}`,
    );
  const lasting = field(
    `${capital(word("for_s"))}, ${word("s")}`,
    h("input", { name: "for_s", type: "number", min: 0, step: "any", placeholder: "∞" }),
  );
  return actionForm(`fault ${kind}`, t("Fault"), server.catalogue.faults[kind], t("Inject"), inject, lasting);
}

/** Built from the server's table of actions, so that a new fault or command needs no change here. */
function actionForm(key, title, actions, verb, act, more) {
  if (!actions) return null;
  const name = picked.get(key) ?? Object.keys(actions)[0];
  const pick = (event) => {
    picked.set(key, event.target.value);
    redraw();
  };
  return h(
    "form.group.row",
    { key, "aria-label": title, onsubmit: submitted((values) => act(name, values)) },
    h(
      ".wide",
      field(
        title,
        choice(
          { onchange: pick, "aria-label": title },
          Object.keys(actions).map((one) => [one, capital(word(one))]),
          name,
        ),
      ),
    ),
    language === "en" &&
      h("small.wide", actions[name].text.replaceAll("`for_s`", "a duration").replaceAll("`", "")),
    actions[name].arguments
      .filter((one) => !HIDDEN_ARGUMENTS.includes(one.name))
      .map((one) => argumentField(`${name} ${one.name}`, one)),
    more,
    h("button", verb),
  );
}

function argumentField(key, { name, type, choices, required, default: usual }) {
  const label = [capital(word(name)), type === "number" && unitOf(name)].filter(Boolean).join(", ");
  const blank = required || usual != null ? [] : [["", "–"]];
  if (type === "flag")
    return field(label, choice({ key, name }, [...blank, ["false", t("no")], ["true", t("yes")]]));
  if (choices)
    return field(
      label,
      choice({ key, name }, [...blank, ...choices.map((one) => [one, valueText("kind", one)])]),
    );
  return field(label, h("input", { key, name, type, step: "any", required, value: usual }));
}

export function faultList(view, wanted = () => true) {
  const faults = (view.state("world", "faults")?.faults ?? []).filter(wanted);
  if (!faults.length) return empty(t("No fault is injected."));
  return h(
    "ul.entries.faults",
    faults.map(({ id, kind, device, name, arguments: values, since }) =>
      h(
        "li",
        { key: id },
        h(
          "div",
          h("strong", capital(word(name)), values?.lamp && ` ${word(values.lamp)}`),
          h("small", `${deviceName(kind, device)} · ${when(since, view.zone, view.now)}`),
        ),
        view.mayPlay &&
          button(t("Clear"), () =>
            tellWorld(view, "clear", { kind, device, fault: name }, `${t("Clear")}: ${word(name)}`),
          ),
      ),
    ),
  );
}
