// How violations and outages are worded, in the list, the card and on paper.

import { h } from "../common/dom.js";
import { counted, facts, number, percent } from "../common/format.js";
import { lossOf, statusOf } from "../views/parts.js";

export const KINDS = {
  overload: "Overload",
  low_voltage: "Low voltage",
  high_voltage: "High voltage",
  voltage_drop: "Voltage drop",
  reserve: "Reserve",
};

export const isVoltage = (kind) => kind.includes("voltage");

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

const decimalsOf = (value, unit) => (unit === "pu" ? 3 : Math.abs(value) < 1000 ? 1 : 0);

export function amount(value, unit) {
  return value == null ? "–" : `${number(value, decimalsOf(value, unit))} ${unit}`;
}

/** A violation's figures as text. One that would round to its limit reads as "<0.940". */
export function valuesOf({ before, after, limit, unit, loading }) {
  const text = (value) => number(value, decimalsOf(limit, unit));
  const side = text(after) !== text(limit) || after === limit ? "" : after < limit ? "<" : ">";
  return {
    before: text(before),
    after: side + text(after),
    limit: text(limit),
    loading: loading == null ? "" : percent(loading, 1),
  };
}

/** The one figure that says most: an overload's loading, or else the value. */
export function figureOf(violation) {
  const { after, loading } = valuesOf(violation);
  return loading || `${after} ${violation.unit}`;
}

/** Such as "23-25:1 at 166.6%". */
export function stateOf(violation) {
  if (violation.kind === "reserve")
    return `${amount(Math.abs(violation.after), "MW")} of reserve short`;
  return `${violation.element} at ${figureOf(violation)}`;
}

export const kvOf = (kv) => kv && `${Number(kv.toFixed(1))} kV`;

/** An outage's status. "Secure" is said only where the base case and the model bear it out. */
export function outageStatus(status, { model, base }, count) {
  const milder = model === "dc" ? "no overload in DC" : base.status !== "secure" && "nothing new";
  return statusOf(status, count, (status === "secure" && milder) || status);
}

export function cutOffOf(row) {
  const count = row.cut_off_buses.length;
  const lost = lossOf(row);
  return facts(lost && `${lost} lost`, count > 0 && `${counted(count, "bus", "buses")} cut off`);
}

const TOLD_OPTIONS = ["dc", "slack", "reactive_limits", "rating", "threshold", "without"];

/** The model and the rules of a report, whose `options` are those that were given. */
export function rulesOf({ model, slack, reactive_limits, rating, threshold, without, options }) {
  return facts(
    `${model.toUpperCase()} power flow`,
    `${slack} slack`,
    model === "ac" && (reactive_limits ? "reactive limits" : "no reactive limits"),
    `${Number((100 * threshold).toFixed(1))}% of rating ${rating.toUpperCase()} after an outage`,
    without.length > 0 && `without ${without.join(" + ")}`,
    ...Object.entries(options)
      .filter(([name]) => !TOLD_OPTIONS.includes(name))
      .map(([name, value]) => `${name.replaceAll("_", " ")} ${[value].flat().join(", ")}`),
  );
}

/** A title, what it is called, and at the far end how it stands. */
export function headingOf(title, details, ...standing) {
  return [
    h("strong", {}, title),
    h("span.details", { title: details }, details),
    h("span.standing", {}, standing),
  ];
}
