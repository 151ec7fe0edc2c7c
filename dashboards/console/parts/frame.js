// What surrounds every page: the top bar, and the banners that say when the picture cannot be trusted.

import { address, Resource, send, server } from "../core/api.js";
import { noticeList } from "../core/commands.js";
import { h, redraw } from "../core/dom.js";
import { language, switchLanguage, t } from "../core/language.js";
import { route, sibling } from "../core/route.js";
import { viewOf } from "../core/site_view.js";
import { clock, day, iso, preciseClock } from "../core/time.js";
import { button, empty, problem, sign } from "./basics.js";
import { hornSwitch, isHornBlocked } from "./horn.js";
import { replayBar } from "./timeline.js";

const summary = new Resource("alarms", 2000);

/** A page of one site, live or in replay. `build` is called once the site and its picture have come. */
export function sitePage(build) {
  const view = viewOf(route.query.site ?? server.onlySite);
  const waiting = (content) => ({ title: "Railtwin", view, content });
  if (!view) return waiting(problem(new Error(t("The address names no site."))));
  if (view.site && !view.site.live && !view.isReplay)
    return waiting(problem(new Error(t("This site is only in the store. Open one of its incidents."))));
  if (!view.site || !view.picture)
    return waiting(view.problem ? problem(view.problem) : empty(t("Loading…")));
  const page = build(view);
  const replay =
    !view.isReplay &&
    h(
      ".tools",
      h(
        "a.button",
        {
          href: address(route.path, { ...route.query, at: iso(Math.floor(view.now / 1000) * 1000 - 60_000) }),
        },
        t("Replay"),
      ),
    );
  return { ...page, view, heading: page.heading && [page.heading, replay] };
}

export function frame({ title, heading, view, content }) {
  const ready = view?.site && view.picture ? view : null;
  const alarms = server.session.role && summary.use({ limit: 0 });
  const unseen = alarms?.unacknowledged ? `(${alarms.unacknowledged}) ` : "";
  const documentTitle = `${unseen}${ready?.isReplay ? `${t("Replay")}: ` : ""}${title} – Railtwin`;
  if (document.title !== documentTitle) document.title = documentTitle;
  document.documentElement.lang = language;
  return [
    h("a.skip", { href: "#page" }, t("Skip to the page")),
    h(".top", { class: ready?.isReplay && "replaying" }, topBar(ready, alarms), banner(ready, alarms)),
    h(
      "main",
      { id: "page", key: `${route.path} ${route.query.crossing}`, tabindex: -1 },
      heading && h("header.page-heading", heading),
      content,
    ),
    ready?.isReplay && replayBar(ready),
    noticeList(),
  ];
}

function topBar(view, alarms) {
  const site = route.query.site ?? server.onlySite;
  const link = (href, paths, ...text) =>
    h("a", { href, "aria-current": paths.includes(route.path) ? "page" : null }, text);
  const counts = ["danger", "fault", "warning"]
    .filter((name) => alarms?.counts[name])
    .map((name) => h("span.tally", sign(name), alarms.counts[name]));
  const signOut = () => send("session", {}, "DELETE").finally(() => location.reload());
  const translate = () => {
    switchLanguage();
    redraw();
  };
  return h(
    "header.top-bar",
    h(
      "a.brand",
      { href: "/" },
      h("img", { src: "/static/icon.svg", alt: "", width: 24, height: 24 }),
      "Railtwin",
    ),
    server.session.role &&
      h(
        "nav",
        link("/", ["/"], t("Overview")),
        site != null && link(sibling("/site", { site }), ["/site", "/crossing"], t("Panel")),
        link("/alarms", ["/alarms"], t("Alarms"), counts),
        link("/incidents", ["/incidents", "/incident"], t("Incidents")),
      ),
    view && status(view),
    h(
      ".account",
      server.session.role && hornSwitch(),
      button(language === "en" ? "УКР" : "ENG", translate, {
        class: "quiet",
        lang: language === "en" ? "uk" : "en",
        "aria-label": language === "en" ? "Українська" : "English",
      }),
      server.session.login && server.session.role && button(t("Sign out"), signOut, { class: "quiet" }),
    ),
  );
}

function status(view) {
  const speed = view.picture.speed;
  const mode = view.isReplay
    ? t("Replay")
    : view.lost
      ? t("No link")
      : view.isSimulated
        ? t("Simulation") + (speed > 0 && speed !== 1 ? ` ${speed}×` : "")
        : t("Live");
  return h(
    ".status",
    h("span.mode", { class: view.isReplay ? "replay" : view.lost && "lost" }, mode),
    h("small", day(view.now, view.zone)),
    h(
      "time.clock",
      { datetime: iso(view.now), title: view.zone },
      (view.isReplay ? preciseClock : clock)(view.now, view.zone),
    ),
    h("small", view.zone),
  );
}

function banner(view, alarms) {
  const say = (text) => h("p.banner", { role: "alert" }, sign("stale"), text);
  if (view?.isReplay) {
    const states = [...view.states.values()].filter(
      ({ kind }) => !["train", "world", "service", "monitor"].includes(kind),
    );
    if (!states.length) return say(t("Nothing was recorded at this instant."));
    if (view.picture.until == null)
      return say(t("The record ends here. These are the last states that it holds."));
    const own = view.site.crossings.find(({ id }) => id === route.query.crossing)?.devices;
    const shown = own ? own.map((device) => view.message(...device)) : states;
    return (
      shown.some((state) => state?.stale) &&
      say(t("There is a gap in the record here. What it hides is shown as stale."))
    );
  }
  if (view?.lost || summary.error)
    return say(t("The link to the console's server is lost. Nothing on this page is current."));
  if (alarms?.connected === false)
    return say(t("The console has lost the broker. Nothing on this page is current."));
  return isHornBlocked() && say(t("Click anywhere to let the browser sound alarms."));
}
