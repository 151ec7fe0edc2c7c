// Every active alarm, what is shelved, and the alarms that have ended.

import { Resource, server } from "../core/api.js";
import { give, operatorName } from "../core/commands.js";
import { h } from "../core/dom.js";
import { t, translated } from "../core/language.js";
import { viewOf } from "../core/site_view.js";
import { when } from "../core/time.js";
import { alarmList, replayOf } from "../parts/alarm_list.js";
import { alarmTitle, button, deviceName, empty, panel, pending, sign, table } from "../parts/basics.js";

const MOST = 200;
const active = new Resource("alarms", 1000);
const history = new Resource("alarm-history", 5000);

export function alarmsPage() {
  const found = active.use({ limit: MOST });
  const mayAct = server.session.role === "operator";
  const name = h("input", {
    placeholder: t("Your name"),
    "aria-label": t("Your name, for the record"),
    maxlength: 60,
    created: (node) => (node.value = operatorName.get()),
    oninput: ({ target }) => operatorName.set(target.value),
  });
  const list = () => [
    found.unmonitored_sites > 0 &&
      h("p.problem", sign("stale"), t("The monitor is not reporting, so this list may be out of date.")),
    found.alarms.length
      ? alarmList(found.alarms, { mayAct, showSite: true, replayLink: replayOf })
      : !found.unmonitored_sites && empty(t("No active alarms.")),
    found.found > MOST &&
      empty(t("These are the worst {shown} of {all}.", { shown: MOST, all: found.found })),
  ];
  const content = [
    h(
      ".columns.two",
      panel(
        t("Active alarms"),
        { class: "alarm-panel", tools: mayAct && name },
        found ? list() : pending(active),
      ),
      panel(
        t("Shelved"),
        { class: "shelves" },
        found?.shelves.length
          ? h(
              "ul.entries",
              found.shelves.map((one) => shelf(one, mayAct)),
            )
          : empty(t("Nothing is shelved.")),
      ),
    ),
    panel(t("Recent alarms"), { class: "history" }, past()),
  ];
  return { title: t("Alarms"), heading: h("h1", t("Alarms")), view: viewOf(server.onlySite), content };
}

function shelf({ site, timezone, now, kind, device, code, by, at, until, note }, mayAct) {
  const title = `${code ? alarmTitle({ kind, code }) : t("All alarms")} · ${site} · ${deviceName(kind, device)}`;
  const [from, to] = [at, until].map((instant) => when(instant, timezone, now));
  return h(
    "li",
    h(
      "div",
      h("strong", title),
      h("small", t("By {name} at {time}, until {until}", { name: by, time: from, until: to })),
      note && h("p", note),
    ),
    mayAct &&
      button(t("Unshelve"), () =>
        give(site, "monitor", "alarms", "unshelve", { kind, device, code }, `${t("Unshelve")}: ${title}`),
      ),
  );
}

function past() {
  const rows = history.use({ limit: 50 });
  if (!rows?.length) return rows ? empty(t("Nothing is recorded yet.")) : pending(history);
  return table(
    [
      [
        t("Alarm"),
        (row) => h("span.worst", h("span", sign(row.severity), h("strong", alarmTitle(row)))),
        "lead tight",
      ],
      [t("Where"), (row) => [server.onlySite == null && `${row.site} · `, deviceName(row.kind, row.device)]],
      [t("What happened"), (row) => translated(row, "text"), "whole bare"],
      [
        t("Began"),
        (row) =>
          h(
            "a",
            { href: replayOf({ ...row, since: row.raised }), title: t("Replay") },
            when(row.raised, row.timezone, row.now),
          ),
        "number",
      ],
      [t("Ended"), (row) => (row.cleared ? when(row.cleared, row.timezone, row.now) : t("active")), "number"],
    ],
    rows,
  );
}
