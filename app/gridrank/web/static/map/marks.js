// Paints what lies over the grid: an outage, its effects, a remedy, and the chosen element.
// Each kind of mark has a shape of its own, so none is told by colour alone.

import { INK } from "../common/palette.js";
import { fillBuses, paintArrows, strokeBranches } from "./painting.js";

/**
 * Turns labels and ids into indexes. Branches: `tripped`, `overloads` [{ branch, loading? }] and
 * `switched` [{ branch, text }]. Buses: `trippedAt`, `cutOff`, `voltages` [{ bus, isHigh, pu }],
 * `adjusted` and `shed`. A remedy switches, adjusts and sheds, and so gives `easedBranches` and
 * `easedBuses` a new `text`. `planned` and `plannedAt` are the trips that the base case holds.
 * `atRisk` and `atRiskAt` are past a limit after some outage.
 */
export function marksOf(grid, outage) {
  const branchOf = (label) => grid.branchIndex.get(label);
  const busOf = (id) => grid.busIndex.get(String(id));
  const located = (items = [], indexOf, field) =>
    items
      .map((item) => ({ ...(field && item), index: indexOf(field ? item[field] : item) }))
      .filter(({ index }) => index !== undefined);
  const marks = {
    tripped: located(outage.tripped, branchOf),
    planned: located(outage.planned, branchOf),
    overloads: located(outage.overloads, branchOf, "branch"),
    switched: located(outage.switched, branchOf, "branch"),
    trippedAt: located(outage.trippedAt, busOf),
    plannedAt: located(outage.plannedAt, busOf),
    cutOff: located(outage.cutOff, busOf),
    voltages: onceEach(located(outage.voltages, busOf, "bus")),
    adjusted: located(outage.adjusted, busOf),
    atRisk: located(outage.atRisk, branchOf),
    atRiskAt: located(outage.atRiskAt, busOf),
    shed: located(outage.shed, busOf),
    easedBranches: located(outage.easedBranches, branchOf, "branch"),
    easedBuses: onceEach(located(outage.easedBuses, busOf, "bus")),
  };
  const ends = indexes(marks.tripped, marks.overloads, marks.easedBranches, marks.switched).flatMap(
    (branch) => grid.branch(branch).buses,
  );
  const sites = indexes(
    marks.trippedAt,
    marks.voltages,
    marks.easedBuses,
    marks.adjusted,
    marks.shed,
    marks.cutOff,
  );
  return { ...marks, buses: [...ends, ...sites] };
}

/** A bus can be both low and dropped. */
const onceEach = (list) => [...new Map(list.map((each) => [each.index, each])).values()];

export function indexes(...lists) {
  return lists.flat().map(({ index }) => index);
}

/** A halo, which goes under the grid. */
export function paintRisks(context, scene, { atRisk, atRiskAt }) {
  strokeBranches(context, scene, indexes(atRisk), INK.risk, 13);
  fillBuses(context, scene, indexes(atRiskAt), INK.risk, 8);
}

/** `fromMw`, if known, gives overloads their direction. */
export function paintOutage(context, scene, marks, fromMw) {
  const stroke = (list, ...style) => strokeBranches(context, scene, indexes(list), ...style);
  stroke(marks.overloads, INK.background, 9);
  stroke(marks.overloads, INK.overload, 6);
  stroke(marks.overloads, INK.background, 1.5);
  if (fromMw) paintArrows(context, scene, indexes(marks.overloads), fromMw, INK.overload, 6);
  stroke(marks.easedBranches, INK.good, 5);
  if (fromMw) paintArrows(context, scene, indexes(marks.easedBranches), fromMw, INK.good, 5.5);
  for (const [list, colour] of [
    [marks.planned, INK.muted],
    [marks.tripped, INK.mark],
    [marks.switched, INK.remedy],
  ]) {
    stroke(list, INK.background, 6);
    stroke(list, colour, 2, [5, 4]);
  }
  const atBuses = (list, shape, colour) => {
    for (const { index } of list) outline(context, shape, scene.x[index], scene.y[index], colour);
  };
  const atMiddles = (list, shape, colour) => {
    for (const middle of list.map(({ index }) => scene.middle(index)))
      if (middle) outline(context, shape, ...middle, colour);
  };
  atBuses(marks.cutOff, SQUARE, INK.cutOff);
  for (const each of marks.voltages) atBuses([each], each.isHigh ? UP : DOWN, INK.overload);
  atBuses(marks.easedBuses, RING, INK.good);
  atBuses(marks.plannedAt, CROSS, INK.muted);
  atMiddles(marks.planned, CROSS, INK.muted);
  atBuses(marks.trippedAt, CROSS, INK.mark);
  atMiddles(marks.tripped, CROSS, INK.mark);
  atBuses(marks.adjusted, DIAMOND, INK.remedy);
  atBuses(marks.shed, DIAMOND, INK.overload);
  atMiddles(marks.switched, DIAMOND, INK.remedy);
}

export function paintHighlight(context, scene, element, opacity) {
  context.globalAlpha = 0.3 * opacity;
  if (element.kind === "branch") strokeBranches(context, scene, [element.index], INK.mark, 12);
  context.globalAlpha = opacity;
  context.strokeStyle = INK.mark;
  context.lineWidth = 2;
  for (const bus of element.buses) {
    context.beginPath();
    context.arc(scene.x[bus], scene.y[bus], element.kind === "bus" ? 12 : 8, 0, 2 * Math.PI);
    context.stroke();
  }
  context.globalAlpha = 1;
}

const CROSS = new Path2D("M-6-6 6 6M6-6-6 6");
const SQUARE = new Path2D("M-5-5H5V5H-5Z");
const RING = new Path2D("M-5 0a5 5 0 0 0 10 0a5 5 0 0 0-10 0");
const UP = new Path2D("M0-8 7 5H-7Z");
const DOWN = new Path2D("M0 8 7-5H-7Z");
const DIAMOND = new Path2D("M0-7 7 0 0 7-7 0Z");

function outline(context, shape, x, y, colour) {
  context.save();
  context.translate(x, y);
  context.lineCap = context.lineJoin = "round";
  for (const [style, width] of [
    [INK.background, 5.5],
    [colour, 2.4],
  ]) {
    context.strokeStyle = style;
    context.lineWidth = width;
    context.stroke(shape);
  }
  context.restore();
}
