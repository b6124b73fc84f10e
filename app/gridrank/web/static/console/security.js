// The security page: fetches an assessment and its alarms, and adds what an operator can do.

import { button, h, message } from "../common/dom.js";
import { adjust, currentPlace, go } from "../common/place.js";
import { Alarms, isNew } from "../security/alarms.js";
import { Findings, STATUSES } from "../security/findings.js";
import { partsOf } from "../security/state.js";
import { baseCellOf, verdictOf } from "../security/verdict.js";
import { choiceOf, needsRemedy, securityView } from "../security/view.js";
import { call, get, gridPath } from "./api.js";
import { freshnessOf } from "./freshness.js";
import { loadGrid } from "./results.js";
import { hasOwnRules, ruleOptions } from "./rules.js";
import { stateSource } from "./states.js";
import { restoreAllButton, tripAction, tripChips } from "./trip.js";

const MOST_ROWS = 10_000;
const MOST_CLEARED = 200;

export async function securityPage(task) {
  const { place, info, signal } = task;
  const path = gridPath(info.name);
  const grid = await loadGrid(task);
  task.meanwhile({ drawn: { grid }, view: () => ({ head: message("Assessing…"), isWide: true }) });
  const watch = task.isWatched && (await get(`${path}/watch`, {}, signal));
  const without = place.trip.length ? [watch ? watch.options.without : [], place.trip].flat() : [];
  const query = { ...ruleOptions(place), version: info.version, without };
  const list = (of, filter) =>
    get(`${path}/security/${of}`, { ...query, ...filter, top: MOST_ROWS }, signal);
  const troubled = STATUSES.filter((status) => status !== "secure");
  const { items: violations } = await list("violations");
  const askedAtMs = Date.now();
  const { items: outages, ...summary } = await list("contingencies", { status: troubled });
  if (place.status === "secure")
    outages.push(...(await list("contingencies", { status: "secure" })).items);

  const findings = new Findings({ summary, outages, violations });
  const source = stateSource(task, grid, summary, query);
  const alarms = watch ? await loadAlarms(task, summary) : null;
  const choice = choiceOf(currentPlace().select, grid, findings, alarms);
  await source.prepare(choice.outage, needsRemedy(choice, findings), currentPlace().remedy);
  if (!signal.aborted) task.rules.show(place, summary.options, grid.areas);

  const isStudy = place.trip.length > 0 || hasOwnRules(place);
  const freshness = freshnessOf(summary, watch, !!place.version, askedAtMs);
  const verdict = () => {
    const { isStale, cell } = freshness();
    const judged = verdictOf(grid, findings, { isStale, isStudy });
    return [judged, baseCellOf(summary), cell, alarmCell(task, alarms)];
  };
  const desk = { isStudy, ...deskOf(task, grid, query, alarms) };
  const view = securityView({ grid, findings, source, verdict, alarms, desk });
  return { drawn: { grid }, view, summary };
}

async function loadAlarms({ info, signal }, { version_created_at, age_s }) {
  const list = (state, top) => get(`${gridPath(info.name)}/alarms`, { state, top }, signal);
  const [open, cleared] = await Promise.all([
    list("open", MOST_ROWS),
    list("cleared", MOST_CLEARED),
  ]);
  return new Alarms(open, cleared, Date.parse(version_created_at) + 1000 * age_s);
}

function alarmCell({ reload, onError }, alarms) {
  const link = (text, onclick) => button(text, onclick, { class: "link" });
  if (alarms) return { ...alarms.cell(), action: link("List", () => adjust({ list: "alarms" })) };
  // A line that has not changed is kept, and so must not hold on to another grid.
  const watch = () =>
    call("PUT", `${gridPath(currentPlace().grid)}/watch`, { json: {} }).then(reload, onError);
  return { title: "Not watched", text: "No alarm can be raised.", action: link("Watch", watch) };
}

function deskOf({ place, info, exporter, acknowledger }, grid, query, alarms) {
  const download = exporter.of(() => {
    const { list } = currentPlace();
    const of = exporter.wantsOutages
      ? "contingencies"
      : list === "element"
        ? "elements"
        : "violations";
    const name = `${info.name}-v${info.version}-${of}`;
    return { path: `${gridPath(info.name)}/security/${of}`, query, name };
  });
  const head =
    place.trip.length > 0 &&
    h(
      "div.line.warning.trip-line",
      {},
      h("h2", {}, "N-1 with ", tripChips(place.trip), " out"),
      restoreAllButton(),
    );
  return {
    head,
    actionOf({ outage, element, isBase }) {
      const trip = () => go({ trip: [...place.trip, ...partsOf(outage)], select: "", remedy: "" });
      if (outage) return { text: "Trip", run: trip };
      return !isBase && element && tripAction(grid, element);
    },
    footOf({ alarm, violation, outage, element, isBase }, list) {
      const subject = violation ?? (outage && { kind: "unsolved", element: outage.outage });
      const own = alarm ?? (subject && alarms?.of(subject));
      const chosen = own && isNew(own) ? own : null;
      if (list === "alarms") return acknowledger.of(chosen, alarms.new);
      if (chosen) return acknowledger.of(chosen, []);
      return outage || element || isBase ? null : download;
    },
  };
}
