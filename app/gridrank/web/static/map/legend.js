// Says what the map's colours, widths and marks mean.

import { h } from "../common/dom.js";
import { number, percent, short } from "../common/format.js";
import { SCALES } from "../common/palette.js";
import { LOADING_STEPS, VOLTAGE_STEPS_PU } from "./shading.js";

export function legendOf(grid, shading, marks) {
  const { rankings, state, scale, branches } = shading;
  const line = (kind, text) => h("span.key", {}, h(`i.${kind}`), text);
  const sign = (kind, shape, text) => h("span.key", {}, h(`span.${kind}`, {}, shape), text);
  const has = (...names) => names.some((name) => marks?.[name].length > 0);
  const hasVoltage = (isHigh) => marks?.voltages.some((each) => each.isHigh === isHigh);
  return [
    rankings && scoreScale(rankings),
    state && stateScale(scale, state),
    h(
      "div.keys",
      {},
      state && sign("muted", "▸", "MW flow"),
      has("tripped", "trippedAt") && sign("mark", "✕", "tripped"),
      has("planned", "plannedAt") && sign("muted", "✕", "out beforehand"),
      has("atRisk", "atRiskAt") && line("risk", "past a limit after an outage"),
      has("overloads") && line("overloaded", "overloaded"),
      hasVoltage(false) && sign("overload", "▽", "voltage low or dropped"),
      hasVoltage(true) && sign("overload", "△", "voltage high"),
      has("cutOff") && line("cut-off", "cut off"),
      has("switched", "adjusted") && sign("remedy", "◇", "remedy"),
      has("shed") && sign("overload", "◇", "load shed"),
      has("easedBranches", "easedBuses") && sign("good", "●", "cleared by it"),
      state && branches.unknown.length > 0 && line("unrated", "unrated"),
      branches.idle.length > 0 && line("idle", state ? "not energised" : "out of service"),
      !grid.geographic && h("span", {}, "Automatic layout, not a map"),
    ),
  ];
}

function ramp(scale, heightPx) {
  const steps = SCALES[scale].map((colour, level) => {
    const step = h("i");
    Object.assign(step.style, { background: colour, height: `${heightPx(level)}px` });
    return step;
  });
  return h("div.ramp", {}, steps);
}

function ticks(kind, texts) {
  return h(
    `div.${kind}`,
    {},
    texts.map((text) => h("span", {}, text)),
  );
}

function scoreScale({ branches, buses }) {
  // The scale goes by the square root, so its middle is a quarter of its end.
  const ticksOf = (ranking) => {
    const highest = ranking.items[0]?.score ?? 0;
    return ticks("ticks", [0, highest / 4, highest].map(short));
  };
  return h(
    "div.scale",
    {},
    [h("strong", {}, "Betweenness"), ramp("score", (level) => 2 + 0.7 * level)],
    [h("span", {}, branches.per_capacity ? "Branches, per MVA" : "Branches"), ticksOf(branches)],
    [h("span", {}, "Buses"), ticksOf(buses)],
  );
}

function stateScale(scale, { rating }) {
  const [title, unit, edges, heightPx] =
    scale === "loading"
      ? [
          "Loading",
          `of rating ${rating.toUpperCase()}`,
          LOADING_STEPS.map((step) => percent(step)),
          (level) => 2 + 1.5 * level,
        ]
      : [
          "Voltage",
          "pu",
          VOLTAGE_STEPS_PU.map((step) => number(step, 2)),
          (level) => 2 + 2 * Math.abs(level - 3),
        ];
  return h(
    "div.scale",
    {},
    [h("strong", {}, title), ramp(scale, heightPx)],
    [h("span", {}, unit), ticks("edges", edges)],
  );
}
