// How well each ranking finds what a full N-1 screen finds, after Figure 2 of Jin et al.

import { h, message } from "../common/dom.js";
import { counted, number, percent } from "../common/format.js";
import { INK, SERIES_COLOURS } from "../common/palette.js";
import { accountOf, notesOf } from "../views/parts.js";
import { figure, figuresTable } from "./figure.js";

const SHARE_AXIS = { tickformat: ".0%", range: [0, 1.02], dtick: 0.2 };
// Dashes and markers tell the curves apart without their colours.
const CURVES = {
  hops: { colour: SERIES_COLOURS[0], symbol: "circle" },
  flow: { colour: SERIES_COLOURS[1], symbol: "square" },
  reactance: { colour: SERIES_COLOURS[2], symbol: "diamond" },
  "base loading": { colour: SERIES_COLOURS[3], symbol: "triangle-up" },
  "base MW": { colour: SERIES_COLOURS[4], symbol: "x" },
};
const PER_CAPACITY = " per capacity";

export function hitRatePage(validation) {
  const plot = (field, title, caption, yTitle) =>
    figure({
      title,
      caption,
      traces: validation.curves.map((curve) => traceOf(curve, field)),
      x: { ...SHARE_AXIS, title: "Share of outages selected" },
      y: { ...SHARE_AXIS, title: yTitle },
    });
  const hitRate = plot(
    "hit_rate",
    "Hit rate",
    "Of a ranking's selection, how much the performance index selects too. At or below chance, the ranking tells nothing.",
    "Hit rate",
  );
  const recall = validation.overloading
    ? plot(
        "recall",
        "Overloading outages found",
        `Of the ${counted(validation.overloading, "outage")} with an overload, how many a ranking's selection holds. What it misses goes unstudied.`,
        "Share found",
      )
    : message("No outage overloads a branch", "So there is nothing for a ranking to find or miss.");
  const fields = [
    "hit_rate_10",
    "hit_rate_70",
    "recall_5",
    "recall_10",
    "recall_20",
    "recall_50",
    "selected_for_all",
  ];
  const headings = [
    "Ranking",
    "Hit rate at 10%",
    "at 70%",
    "Found in top 5%",
    "10%",
    "20%",
    "50%",
    "Needed to find all",
  ];
  const compared = `${number(validation.compared)} outages compared by ${validation.model.toUpperCase()} power flow`;
  return [
    accountOf(
      validation,
      compared,
      `${number(validation.islanding)} islanding`,
      `${number(validation.unsolved)} unsolved`,
    ),
    notesOf(validation.notes),
    h("div.plots", {}, hitRate, recall),
    figuresTable(
      headings,
      validation.items.map((row) => [row.method, ...fields.map((field) => percent(row[field]))]),
    ),
  ];
}

function traceOf(curve, field) {
  const trace = {
    name: curve.method,
    x: curve.selected,
    y: curve[field],
    hovertemplate: "%{y:.0%} at %{x:.0%} selected",
  };
  const style = CURVES[curve.method.replace(PER_CAPACITY, "")];
  if (!style)
    return { ...trace, mode: "lines", line: { color: INK.text, dash: "dash", width: 1.5 } };
  const isVariant = curve.method.endsWith(PER_CAPACITY);
  return {
    ...trace,
    mode: "lines+markers",
    line: { color: style.colour, dash: isVariant ? "dot" : "solid", width: 2 },
    marker: { symbol: style.symbol, size: 7, maxdisplayed: 8 },
    visible: isVariant ? "legendonly" : true,
  };
}
