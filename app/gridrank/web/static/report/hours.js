// An assessment over snapshots: its verdict, its pictures and its tables.

import { h } from "../common/dom.js";
import { counted, facts, number, percent } from "../common/format.js";
import { durationCurves, hoursAgainstElements } from "../plots/hours.js";
import { cellNode } from "../security/verdict.js";
import { amount, figureOf, rulesOf, sentence, stateOf } from "../security/words.js";
import { notesOf, statusOf } from "../views/parts.js";
import { firstOf, loneLine, section } from "./tables.js";

const hoursText = (hours) => number(hours, Number.isInteger(hours) ? 0 : 2);

const unbroken = (text) => h("span.unbroken", {}, text);

export const hourName = ({ hour, time }) => (time === String(hour) ? `hour ${time}` : time);

export function hoursSections(hours) {
  const { summary } = hours;
  return [
    h("div.verdict", {}, verdictCells(hours).map(cellNode)),
    h("p.muted", {}, rulesOf(summary)),
    notesOf(summary.notes),
    hoursAgainstElements(hours),
    durationCurves(hours),
    elementSection(hours),
    outageSection(hours),
    hourSection(hours),
  ];
}

function verdictCells({ summary, hourly, elements }) {
  const { counts, snapshots, without_base_solution, model } = summary;
  const hoursOf = (statuses, ...wanted) =>
    statuses.reduce((sum, each, at) => sum + wanted.includes(each) * hourly.duration_h[at], 0);
  const share = (hours) =>
    `${hoursText(hours)} of ${hoursText(summary.hours)} hours (${percent(hours / summary.hours, 1)})`;
  const bad = hoursOf(hourly.status, "unsolved", "violation");
  const unchecked = hoursOf(hourly.status, "unchecked");
  const [tone, title] = bad
    ? ["bad", `Not N-1 secure in ${share(bad)}`]
    : unchecked
      ? ["doubt", `Not checked in ${share(unchecked)}`]
      : [null, "No violation in what was checked"];
  const text = facts(
    counted(snapshots, "snapshot"),
    ...Object.entries(counts).map(([status, count]) => count > 0 && `${number(count)} ${status}`),
    elements.length > 0 && `worst ${stateOf(elements[0])}`,
  );
  const baseBad = hoursOf(hourly.base_status, "unsolved", "violation", "islanding");
  const base = {
    tone: baseBad ? "bad" : null,
    title: baseBad ? `Even before an outage: ${share(baseBad)}` : "None found before an outage",
    text:
      without_base_solution > 0 &&
      `${counted(without_base_solution, "snapshot")} without a solution`,
  };
  return [{ tone, title: model === "dc" ? `${title} (DC only)` : title, text }, base];
}

function elementSection({ elements, summary }) {
  const lines = elements.map((row) =>
    loneLine(
      [unbroken(row.element), row.name, unbroken(row.worst_time), row.worst_outage || "base case"],
      [
        h("strong.overload", {}, figureOf(row)),
        amount(row.limit, row.unit),
        hoursText(row.hours),
        hoursText(row.base_hours),
      ],
    ),
  );
  const headings = [
    ["Element", "Name", "Worst hour", "Worst in"],
    ["Worst", "Limit", "Hours", "In base case"],
  ];
  return section(
    "Elements in violation",
    firstOf(lines.length, summary.elements, "elements"),
    headings,
    lines,
  );
}

function outageSection({ outages, summary }) {
  const lines = outages.map((row) =>
    loneLine(
      [row.outage, row.name, row.worst_time, row.worst_element],
      [hoursText(row.violation_hours), hoursText(row.unsolved_hours)],
    ),
  );
  const headings = [
    ["Outage", "Name", "Worst hour", "Worst at"],
    ["Hours in violation", "Unsolved"],
  ];
  return section(
    "Outages that are not secure",
    firstOf(lines.length, summary.outages, "outages"),
    headings,
    lines,
  );
}

function hourSection({ worst_hours }) {
  const trouble = ({ worst_element, after, unit, reason }) =>
    facts(
      reason && sentence(reason),
      worst_element && `${worst_element} at ${amount(after, unit)}`,
    );
  const lines = worst_hours.map((row) =>
    loneLine(
      [row.time, statusOf(row.status), row.worst_outage, trouble(row)],
      [number(row.elements), number(row.load_mw)],
    ),
  );
  const headings = [
    ["Hour", "Status", "Worst in", "What"],
    ["Elements", "Load, MW"],
  ];
  return section("The worst hours", null, headings, lines);
}
