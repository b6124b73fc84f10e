// Security: the verdict, the violations, and the drawing of the state that is chosen.

import { button, h, message, switches } from "../common/dom.js";
import { counted, number } from "../common/format.js";
import { adjust } from "../common/place.js";
import { stateShading } from "../map/shading.js";
import { notesOf } from "../views/parts.js";
import { ALARM_COLUMNS, alarmCard } from "./alarms.js";
import { baseCard, elementCard, outageCard } from "./card.js";
import { STATUSES, elementKey } from "./findings.js";
import { columnsOf, foldedOf, rowsOf } from "./list.js";
import { marksWith, remediesOf } from "./remedies.js";
import { marksAfter, readingOf, riskMarks } from "./state.js";
import { isVoltage, outageStatus } from "./words.js";

const unfolded = new Set(); // outlasts a new version of the grid

/**
 * A view for the workspace.
 *
 * `source` has state(outage, remedy) and remedies(outage), for an outage's row or the base case. Each
 * gives { value }, { error } or, while it is under way, nothing. `verdict()` gives the cells of the
 * line. The console adds `alarms`, and `desk` with actionOf(choice), footOf(choice, list) and `head`.
 */
export function securityView({ grid, findings, source, verdict, alarms, desk }) {
  const tagOf = desk?.isStudy ? null : alarms?.tagOf;
  const tables = new Map();

  function tableOf(list, status, chosen) {
    if (list === "alarms") return { columns: ALARM_COLUMNS, rows: alarms.rows };
    const groups = list === "element" ? findings.byElement() : findings.byOutage(status);
    const holder = groups.find((group) => foldedOf(group).some(({ key }) => key === chosen));
    if (holder) unfolded.add(holder.key);
    const name = `${list} ${status} ${unfolded.size}`;
    if (!tables.has(name)) {
      const rows = rowsOf(groups, findings.summary, ({ key }) => unfolded.has(key), tagOf);
      tables.set(name, { columns: columnsOf(list === "element", tagOf), rows });
    }
    return tables.get(name);
  }

  return (place) => {
    const lists = [
      ["outage", "By outage"],
      ["element", "By element"],
      alarms && ["alarms", "Alarms"],
    ].filter(Boolean);
    const list = lists.some(([name]) => name === place.list) ? place.list : "outage";
    const status = STATUSES.includes(place.status) ? place.status : "";
    const choice = choiceOf(place.select, grid, findings, alarms);
    const table = tableOf(list, status, place.select);
    const remedies =
      needsRemedy(choice, findings) &&
      remediesOf(source, choice.outage, findings.summary.model, place);
    const drawn = drawingOf(grid, findings, source, choice, remedies?.previewed, place);
    const action = desk?.actionOf(choice);
    const card = cardOf(choice, findings, drawn.describe, action);
    return {
      verdict,
      head: [
        desk?.head,
        h(
          "div.line.wraps",
          {},
          switches("What to list", lists, list, (chosen) => adjust({ list: chosen })),
          list === "outage" && statusFilter(findings.summary, status),
        ),
        notesOf(notesOn(findings)),
        !table.rows.length && message(list === "alarms" ? "No alarms" : "No violation to list"),
      ],
      table: { ...table, chosen: place.select },
      card: card ? [card, remedies?.node] : place.select && goneCard(place.select, list),
      foot: desk?.footOf(choice, list),
      element: choice.element,
      focus: choice.element?.key === place.select ? choice.element.buses : null,
      action,
      isWide: true,
      ...drawn,
    };
  };
}

/** What a key stands for: any of an `alarm`, an `outage` or `isBase`, a `violation`, an `element`. */
export function choiceOf(key, grid, findings, alarms) {
  const alarm = alarms?.rows.find((row) => row.key === key)?.alarm;
  const entry = alarm ? entryOf(alarm, findings) : findings.entries.get(key);
  const { outage, violation } = entry ?? {};
  const subject = violation ?? alarm;
  const element = grid.find(subject ? elementKey(subject) : key);
  return { alarm, outage, violation, element, isBase: !!entry && !outage };
}

/** An open alarm leads to its worst violation, or to its outage. */
function entryOf(alarm, findings) {
  if (alarm.state === "cleared") return null;
  if (alarm.kind === "unsolved") return findings.outages.get(alarm.element);
  const members = findings.elements.get(elementKey(alarm))?.members ?? [];
  return members.find(
    ({ violation }) => violation.kind === alarm.kind && violation.outage === alarm.outage,
  );
}

export function needsRemedy({ outage, isBase }, { summary }) {
  const status = outage?.status ?? (isBase && summary.base.status);
  return status === "violation" || status === "unsolved";
}

function cardOf(choice, findings, describe, action) {
  if (choice.alarm) return alarmCard(choice.alarm);
  if (choice.outage) return outageCard(choice, findings.summary, action);
  if (choice.isBase) return baseCard(choice, findings.summary);
  return choice.element && elementCard(choice.element, findings, describe(choice.element), action);
}

function goneCard(key, list) {
  return list !== "alarms" && h("p.muted", {}, `“${key}” is not in this list now.`);
}

function statusFilter(summary, pressed) {
  const choices = STATUSES.filter((status) => summary.counts[status] || status === pressed).map(
    (status) => [status, outageStatus(status, summary, summary.counts[status])],
  );
  const onChoose = (status) => adjust({ status: status === pressed ? "" : status });
  return switches("Only this status", choices, pressed, onChoose);
}

export function notesOn({ summary, outages, listedViolations }) {
  const { counts, warnings = [], notes, violations, ac_failure } = summary;
  const troubled = counts.unsolved + counts.violation + counts.islanding + counts.unchecked;
  const isCut = outages.size < troubled || listedViolations < violations;
  const cut = `Only the worst are listed, of ${counted(troubled, "outage")} and ${number(violations)} violations.`;
  const said = [...warnings.map((each) => each.message), ...notes];
  return [...new Set([ac_failure && said[0], isCut && cut, ...said])].filter(Boolean);
}

/** The caption always names the state whose colours are shown, and says so if there are none. */
function drawingOf(grid, findings, source, { outage, violation }, remedy, place) {
  const { model, without, threshold } = findings.summary;
  const isUnsolved = outage?.status === "unsolved" && !remedy;
  const answer = isUnsolved ? { error: "No solution" } : source.state(outage, remedy);
  const state = answer?.value;
  const violations = findings.violationsAfter(outage);
  const worst = violation ?? violations[0];
  const wanted = place.colour || (worst && isVoltage(worst.kind) ? "voltage" : "loading");
  const scale = wanted === "voltage" && model === "ac" ? "voltage" : "loading";
  const scales = [["loading", "Loading"], model === "ac" && ["voltage", "Voltage"]].filter(Boolean);
  const base = without.length ? "Base case with trips" : "Base case";
  const marks = {
    ...marksAfter(grid, findings, outage),
    ...(!outage && !remedy && riskMarks(findings)),
  };
  const toBase = () => adjust({ select: "", remedy: "", at: "" });
  const name = h(
    "div.state",
    {},
    remedy && h("span.tag.preview", {}, "PREVIEW"),
    h(
      "strong",
      {},
      outage ? `After loss of ${outage.outage}` : base,
      remedy && `, remedy ${remedy.rank}`,
    ),
    model === "dc" && h("span.caution", {}, "DC"),
    !state && h("span.caution", { title: answer?.error }, answer?.error ?? "Solving…"),
    outage &&
      button("×", toBase, {
        class: "chip",
        "aria-label": "Show the base case",
        title: "Show the base case",
      }),
  );
  return {
    caption: [name, switches("Colour by", scales, scale, (colour) => adjust({ colour }))],
    hasValues: true,
    isPending: !!remedy && !answer,
    shading: state && stateShading(grid, state, scale),
    outage: remedy ? marksWith(marks, remedy, violations, { grid, state, threshold }) : marks,
    describe: (element) => state && readingOf(grid, state, element),
  };
}
