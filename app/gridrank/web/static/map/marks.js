// Paints what lies over the grid: an outage and its effects, and the chosen element.
// Each kind of mark has a shape of its own, so none is told by colour alone.

import { percent } from "../common/format.js";
import { INK } from "../common/palette.js";
import { strokeBranches, writeLabel } from "./painting.js";

const MOST_LABELS = 12;

/** Turns an outage's labels and ids into indexes. An overload is { branch, loading? }. */
export function marksOf(grid, { tripped, overloads, cutOff }) {
  const known = (indexes) => indexes.filter((index) => index !== undefined);
  const marks = {
    tripped: known(tripped.map((label) => grid.branchIndex.get(label))),
    overloaded: overloads.map(({ branch }) => grid.branchIndex.get(branch)),
    loadings: overloads.map(({ loading }) => loading),
    cutOff: known(cutOff.map((id) => grid.busIndex.get(String(id)))),
  };
  const ends = known([...marks.tripped, ...marks.overloaded]).flatMap(
    (branch) => grid.branch(branch).buses,
  );
  return { ...marks, buses: [...ends, ...marks.cutOff] };
}

export function paintOutage(context, scene, marks) {
  strokeBranches(context, scene, marks.overloaded, INK.background, 9);
  strokeBranches(context, scene, marks.overloaded, INK.overload, 6);
  strokeBranches(context, scene, marks.overloaded, INK.background, 1.5);
  strokeBranches(context, scene, marks.tripped, INK.background, 7);
  strokeBranches(context, scene, marks.tripped, INK.chosen, 2, [5, 4]);
  context.strokeStyle = INK.cutOff;
  context.lineWidth = 2;
  for (const bus of marks.cutOff) context.strokeRect(scene.x[bus] - 5, scene.y[bus] - 5, 10, 10);
  for (const branch of marks.tripped) atMiddle(scene, branch, (x, y) => cross(context, x, y));
  labelLoadings(context, scene, marks);
}

/** The worst come first, and keep others from being written over them. */
function labelLoadings(context, scene, { overloaded, loadings }) {
  const written = [];
  context.font = "600 12px system-ui, sans-serif";
  overloaded.forEach((branch, place) => {
    if (loadings[place] == null || written.length === MOST_LABELS) return;
    atMiddle(scene, branch, (x, y) => {
      if (written.some((at) => Math.abs(at.x - x) < 42 && Math.abs(at.y - y) < 14)) return;
      written.push({ x, y });
      writeLabel(context, percent(loadings[place]), x + 9, y + 16, INK.overload);
    });
  });
}

export function paintHighlight(context, scene, element, opacity) {
  context.globalAlpha = 0.35 * opacity;
  if (element.kind === "branch") strokeBranches(context, scene, [element.index], INK.chosen, 12);
  context.globalAlpha = opacity;
  context.strokeStyle = INK.chosen;
  context.lineWidth = 2;
  for (const bus of element.buses) {
    context.beginPath();
    context.arc(scene.x[bus], scene.y[bus], element.kind === "bus" ? 12 : 8, 0, 2 * Math.PI);
    context.stroke();
  }
  context.globalAlpha = 1;
}

function atMiddle(scene, branch, paint) {
  const segment = scene.segment(branch);
  if (segment) paint((segment[0] + segment[2]) / 2, (segment[1] + segment[3]) / 2);
}

function cross(context, x, y) {
  context.beginPath();
  for (const side of [-6, 6]) {
    context.moveTo(x - side, y - 6);
    context.lineTo(x + side, y + 6);
  }
  for (const [colour, width] of [
    [INK.background, 7],
    [INK.chosen, 2.5],
  ]) {
    context.strokeStyle = colour;
    context.lineWidth = width;
    context.lineCap = "round";
    context.stroke();
  }
}
