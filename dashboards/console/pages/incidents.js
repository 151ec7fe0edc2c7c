// The list of incidents, and the form that marks a period as one.

import { address, Resource, send, server } from "../core/api.js";
import { notify, operatorName } from "../core/commands.js";
import { h, submitted } from "../core/dom.js";
import { language, t } from "../core/language.js";
import { amend, go, route } from "../core/route.js";
import { viewOf } from "../core/site_view.js";
import { dayAndClock, duration, local, ms } from "../core/time.js";
import {
  alarmTitle,
  badge,
  choice,
  deviceName,
  empty,
  field,
  panel,
  pending,
  table,
} from "../parts/basics.js";

const MOST = 200;
const incidents = new Resource("incidents", 4000);
const sites = new Resource("sites");
// With thousands of sites this list is too long to build at every draw.
let filter = {};

export const incidentTitle = (incident) =>
  incident.title || (incident.worst ? alarmTitle(incident.worst) : t("Marked period"));

export function incidentsPage() {
  const site = route.query.site;
  const rows = incidents.use({ site, limit: MOST });
  const view = viewOf(server.onlySite);
  const known = sites.use() ?? [];
  if (filter.of !== known || filter.site !== site || filter.language !== language) {
    const options = [["", t("All sites")], ...known.map(({ id, title }) => [id, title])];
    filter = {
      of: known,
      site,
      language,
      tree: choice(
        { "aria-label": t("Site"), onchange: ({ target }) => amend({ site: target.value }) },
        options,
        site,
      ),
    };
  }
  const chosen = known.find(({ id }) => id === (site ?? server.onlySite));
  const mayMark = server.session.role === "operator" && chosen && (view?.now || !view);
  const marking = mayMark && markForm(chosen, view?.now ?? Date.now());
  // The list comes first, except for somebody who has come from a replay to mark its period.
  const content = [
    route.query.from && marking,
    panel(
      t("Newest first"),
      { class: "incident-list", tools: known.length > 1 && filter.tree },
      !rows ? pending(incidents) : rows.length ? list(rows) : empty(t("No incident is recorded.")),
      rows?.length === MOST && empty(t("These are the newest {shown}.", { shown: MOST })),
    ),
    !route.query.from && marking,
  ];
  return { title: t("Incidents"), heading: h("h1", t("Incidents")), view, content };
}

function list(rows) {
  const others = (row) =>
    row.codes
      .filter((code) => row.title || code !== row.worst?.code)
      .map((code) => alarmTitle({ code }))
      .join(", ");
  return table(
    [
      [
        t("Severity"),
        (row) => (row.worst ? badge(row.severity) : h("span.badge", t("Marked"))),
        "tight bare",
      ],
      [
        t("Incident"),
        (row) => h("a", { href: address("/incident", { id: row.id }) }, h("strong", incidentTitle(row))),
        "lead",
      ],
      [
        t("Where"),
        (row) =>
          [
            (server.onlySite !== row.site || !row.worst) && row.site,
            row.worst && deviceName(row.worst.kind, row.worst.device),
          ]
            .filter(Boolean)
            .join(" · "),
      ],
      [t("Other alarms"), others, "whole"],
      [t("Began"), (row) => dayAndClock(row.at, row.timezone), "number whole"],
      [t("Record kept"), (row) => duration((ms(row.end) - ms(row.start)) / 1000), "number minor"],
      [
        "",
        (row) => h("a.button.quiet", { href: address("/replay", { incident: row.id }) }, t("Replay")),
        "number minor",
      ],
    ],
    rows,
    (row) => ({ key: row.id, "data-codes": row.codes.join(" ") }),
  );
}

function markForm(site, now) {
  const { from = now - 600_000, to: asked = now } = route.query;
  // A replay's timeline may run on into the future.
  const to = ms(from) < now ? Math.min(ms(asked), now) : asked;
  const time = (name, instant) =>
    h("input", {
      name,
      autocomplete: "off",
      required: true,
      created: (node) => (node.value = local(ms(instant) || now, site.timezone).slice(0, 19)),
    });
  const mark = async (values) => {
    try {
      const incident = await send("incidents", { site: site.id, by: operatorName.get() || null, ...values });
      go(address("/incident", { id: incident.id, crossing: route.query.crossing }));
    } catch (error) {
      notify(false, t("Refused: {what}", { what: t("Mark a period") }), error.message);
    }
  };
  return panel(
    t("Mark a period"),
    { class: "marking", key: site.id },
    h(
      "form.row",
      { onsubmit: submitted(mark) },
      field(t("From"), time("from", from)),
      field(t("To"), time("to", to)),
      field(t("Title"), h("input", { name: "title", maxlength: 500, autofocus: !!route.query.from })),
      h("button.primary", t("Keep as an incident")),
    ),
  );
}
