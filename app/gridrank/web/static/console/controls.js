// The bars at the top: which grid and view, and how to assess or rank.

import { button, fill, h, refill } from "../common/dom.js";
import { number } from "../common/format.js";
import { go } from "../common/place.js";
import { themeButton } from "../common/theme.js";
import { VIEW_TITLES, subjectOf, viewLinks } from "../views/parts.js";
import { RuleControls } from "./rules.js";

const WEIGHTS = { hops: "Hops", flow: "Flow", reactance: "Reactance" };
const BACKEND_STATES = { up: "", down: " (down)", not_configured: " (not set up)" };
const THREAD_COUNTS = [1, 2, 4, 8, 16, 32, 64];

export class Controls {
  constructor(jobStrip, askForKey) {
    const choice = (name) =>
      h("select", { name, onchange: (event) => go({ [name]: event.target.value }) });
    this.selects = {
      weight: choice("weight"),
      backend: choice("backend"),
      threads: choice("threads"),
    };
    this.subject = h("div.subject");
    this.views = h("nav", { "aria-label": "Views" });
    this.follow = h("input", {
      type: "checkbox",
      onchange: () => go({ version: this.follow.checked ? "" : String(this.info?.version ?? "") }),
    });
    this.version = h("span.version.muted", { role: "status" });
    this.tripsAside = h("span.caution");
    this.alarms = h("span.tag.raised", { hidden: "", "aria-hidden": true, title: "New alarms" });
    this.rules = new RuleControls();
    this.ranking = h(
      "div.controls",
      {},
      h("label", {}, "Weight", this.selects.weight),
      h("label", {}, "Back end", this.selects.backend),
      h("label", {}, "Threads", this.selects.threads),
    );
    this.toolbar = h(
      "div.toolbar",
      {},
      this.rules.node,
      this.ranking,
      h("label", {}, this.follow, "Follow new versions"),
      this.version,
      this.tripsAside,
      jobStrip.node,
    );
    const home = h("a.brand", { href: "#", title: "All grids" }, "gridrank");
    this.node = h(
      "header",
      {},
      h("div.bar", {}, home, this.subject, this.views, button("API key", askForKey), themeButton()),
      this.toolbar,
    );
    this.offer({ items: [], max_threads: 1 });
  }

  /** Takes the answer of /v1/backends. */
  offer({ items, max_threads }) {
    const option = (value, text, more) => h("option", { value, ...more }, text);
    const usual = items.find((each) => each.default)?.name;
    const backend = ({ name, state, detail }) =>
      option(name, name + BACKEND_STATES[state], {
        title: detail,
        disabled: state === "not_configured" ? "" : null,
      });
    fill(
      this.selects.weight,
      Object.entries(WEIGHTS).map(([value, text]) => option(value, text)),
    );
    fill(
      this.selects.backend,
      option("", usual ? `Default (${usual})` : "Default"),
      items.map(backend),
    );
    const counts = THREAD_COUNTS.filter((count) => count <= max_threads);
    fill(
      this.selects.threads,
      option("", "Default"),
      counts.map((count) => option(count, count)),
    );
  }

  showPlace(place) {
    this.toolbar.hidden = !place.grid;
    const isSecurity = place.view === "security" || !place.view;
    this.rules.node.hidden = !isSecurity;
    this.ranking.hidden = this.version.hidden = isSecurity;
    const isRanking = place.view === "ranking";
    const ignored = place.trip.filter(
      (name) => !isRanking || /^(generator|bus|hvdc|load|shunt) /.test(name),
    );
    this.tripsAside.hidden = isSecurity || !ignored.length;
    this.tripsAside.textContent = `This view ignores ${isRanking ? ignored.join(", ") : "your trips"}`;
    this.follow.checked = !place.version;
    refill(this.views, place.grid && viewLinks(VIEW_TITLES, this.alarms));
    for (const [name, select] of Object.entries(this.selects)) {
      const isOffered = [...select.options].some((option) => option.value === place[name]);
      if (!isOffered) select.append(h("option", { value: place[name] }, place[name]));
      select.value = place[name];
    }
    if (place.grid !== this.info?.name) {
      this.showGrid(null);
      this.showNewAlarms(0);
    }
    document.title = place.grid ? `${place.grid} · gridrank` : "gridrank";
  }

  /** So that an alarm is seen from every view. */
  showNewAlarms(count) {
    this.alarms.hidden = !count;
    this.alarms.textContent = number(count);
  }

  /** Names the version on the screen. `newest` is the server's latest. */
  showGrid(info, newest = info?.version) {
    this.info = info;
    fill(this.subject, info && subjectOf(info));
    const stored =
      info &&
      new Date(info.created_at).toLocaleString(undefined, {
        dateStyle: "medium",
        timeStyle: "medium",
      });
    const text = info
      ? `Version ${info.version}, ${stored}${newest > info.version ? `. The newest is ${newest}` : ""}`
      : "";
    if (text !== this.version.textContent) this.version.textContent = text;
    this.version.classList.toggle("caution", newest > info?.version);
  }
}
