// Every crossing, worst first. The server sorts and pages, so thousands cost no more than fifty.

import { address, Resource, server } from "../core/api.js";
import { h } from "../core/dom.js";
import { capital, number, t, translated, word } from "../core/language.js";
import { amend, go, route } from "../core/route.js";
import { viewOf } from "../core/site_view.js";
import { when } from "../core/time.js";
import { alarmTitle, badge, button, empty, panel, pending, roadBadge, sign, table } from "../parts/basics.js";
import { legend, mimic } from "../parts/mimic.js";

const PAGE = 50;
const overview = new Resource("overview", 1000);

export function overviewPage() {
  const { q, condition } = route.query;
  const offset = Math.max(0, +route.query.offset || 0);
  const found = overview.use({ q, condition, offset, limit: PAGE });
  const view = viewOf(server.onlySite);
  if (!found) return { title: t("Overview"), view, content: pending(overview) };
  const lost = !!overview.error;
  const total = Object.values(found.counts).reduce((sum, count) => sum + count);
  const tile = ([name, count]) =>
    button(
      [sign(name, { "aria-hidden": true }), h("strong", lost ? "?" : count), h("span", capital(word(name)))],
      () => amend({ condition: name === condition ? null : name, offset: null }),
      {
        class: ["count", name, !count && "zero"],
        "aria-pressed": name === condition,
      },
    );
  const search = h("input", {
    type: "search",
    placeholder: t("Find a crossing"),
    "aria-label": t("Find a crossing"),
    created: (node) => (node.value = q ?? ""),
    oninput: ({ target }) => amend({ q: target.value, offset: null }),
  });
  const rows = lost
    ? found.rows.map((row) => ({ ...row, condition: "stale", road: row.road && "unknown" }))
    : found.rows;
  const content = [
    h(".counts", Object.entries(found.counts).map(tile)),
    panel(
      t("Crossings, worst first"),
      { class: "fleet", tools: [total > 8 && search, pager(offset, found.found)] },
      rows.length ? list(rows) : empty(t("Nothing matches.")),
    ),
    view?.site &&
      view.picture &&
      panel(
        view.site.title,
        {
          class: "mimic-panel",
          tools: h("a.button", { href: address("/site", { site: view.id }) }, t("Open the panel")),
        },
        mimic(view, { choose: (kind, id) => open(view.id, kind, id) }),
        legend(),
      ),
  ];
  return { title: t("Overview"), view, content };
}

const open = (site, kind, id) =>
  go(
    kind === "crossing"
      ? address("/crossing", { site, crossing: id })
      : address("/site", { site, device: `${kind}:${id}` }),
  );

function pager(offset, found) {
  if (found <= PAGE && !offset) return null;
  const turn = (way, label, text, disabled) =>
    button(text, () => amend({ offset: Math.max(0, offset + way * PAGE) || null }), {
      "aria-label": label,
      disabled,
    });
  return [
    h(
      "small",
      t("{first}–{last} of {all}", { first: offset + 1, last: Math.min(found, offset + PAGE), all: found }),
    ),
    h(
      ".segments",
      turn(-1, t("Previous page"), "‹", !offset),
      turn(1, t("Next page"), "›", offset + PAGE >= found),
    ),
  ];
}

function list(rows) {
  const siteLink = (row) => h("a", { href: address("/site", { site: row.site }) }, row.site_title);
  const name = (row) =>
    row.crossing == null
      ? siteLink(row)
      : h(
          "a",
          { href: address("/crossing", { site: row.site, crossing: row.crossing }) },
          h("strong", row.crossing),
          row.title && ` ${row.title}`,
        );
  const alarms = (row) =>
    row.alarms.length > 0 &&
    h(
      "span.worst",
      row.alarms.slice(0, 2).map((alarm) => h("span", sign(alarm.severity), alarmTitle(alarm))),
      row.alarm_count > 2 && h("small", `+${row.alarm_count - 2}`),
    );
  return table(
    [
      [t("Condition"), (row) => badge(row.condition), "tight bare"],
      [capital(word("crossing")), name, "lead"],
      server.onlySite == null && [t("Site"), siteLink],
      [t("Road"), (row) => row.road && roadBadge(row.road), "tight"],
      [t("Alarms"), alarms, "whole bare"],
      [t("Inspect"), (row) => row.cause && capital(translated(row.cause, "suspect")), "whole"],
      [t("Last warning time, s"), (row) => number(row.warning_s), "number minor"],
      [
        t("Last change"),
        (row) => (row.changed ? when(row.changed, row.timezone, row.now) : "–"),
        "number minor",
      ],
    ],
    rows,
    (row) => ({
      key: `${row.site}\n${row.crossing}`,
      "data-condition": row.condition,
      "data-crossing": row.crossing,
    }),
  );
}
