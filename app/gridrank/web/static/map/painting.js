// Paints the grid itself: branches and buses by score, and as many labels as fit.

import { INK, SCORE_COLOURS } from "../common/palette.js";

const LABEL_CELL_PX = 8;
const LONGEST_LABEL = 22;
const TOP_LEVEL = SCORE_COLOURS.length - 1;

export function paintGrid(context, scene, { branchGroups, busGroups }) {
  // Sizes shrink with the room that each bus has, so that a large grid does not clot.
  const roomPx = Math.sqrt((scene.view.width * scene.view.height) / (scene.busesInSight + 1));
  const size = Math.min(1, 0.42 + roomPx / 80);
  const isCrowded = roomPx < 14;
  strokeBranches(context, scene, branchGroups.idle, INK.unscored, 1, [2, 4]);
  strokeBranches(context, scene, branchGroups.unscored, INK.unscored, 1);
  branchGroups.scored.forEach((branches, level) => {
    const width = size * (1.2 + (4.6 * level) / TOP_LEVEL);
    strokeBranches(
      context,
      scene,
      branches,
      SCORE_COLOURS[level],
      isCrowded && level < 2 ? width / 2 + 0.3 : width,
    );
  });
  if (!isCrowded)
    fillBuses(context, scene, [...busGroups.idle, ...busGroups.unscored], INK.unscored, 2.2 * size);
  busGroups.scored.forEach((buses, level) => {
    if (isCrowded && level < 3) return;
    fillBuses(
      context,
      scene,
      buses,
      SCORE_COLOURS[level],
      size * (2.6 + (5.4 * level) / TOP_LEVEL),
      !isCrowded,
    );
  });
  labelBuses(
    context,
    scene,
    [...busGroups.scored.toReversed(), busGroups.unscored, busGroups.idle],
    roomPx,
  );
}

export function strokeBranches(context, scene, branches, colour, width, dashes = []) {
  context.strokeStyle = colour;
  context.lineWidth = width;
  context.lineCap = width > 2 && !dashes.length ? "round" : "butt";
  context.setLineDash(dashes);
  // Without a graphics card, many short paths are much quicker than one long one.
  for (const branch of branches) {
    const segment = scene.segment(branch);
    if (!segment) continue;
    context.beginPath();
    context.moveTo(segment[0], segment[1]);
    context.lineTo(segment[2], segment[3]);
    context.stroke();
  }
  context.setLineDash([]);
}

function fillBuses(context, scene, buses, colour, radius, rimmed = false) {
  context.fillStyle = colour;
  context.strokeStyle = INK.background;
  context.lineWidth = 1;
  for (const bus of buses) {
    if (!scene.showsBus(bus)) continue;
    context.beginPath();
    context.arc(scene.x[bus], scene.y[bus], radius, 0, 2 * Math.PI);
    context.fill();
    if (rimmed && radius > 2.5) context.stroke();
  }
}

/** Labels go to the highest scores first, and never over each other. */
function labelBuses(context, scene, groups, roomPx) {
  const { id, name } = scene.grid.buses;
  const taken = new Set();
  let tries = roomPx > 45 ? 300 : roomPx > 14 ? 40 : 12;
  context.font = "11px system-ui, sans-serif";
  for (const bus of groups.flat()) {
    if (!scene.showsBus(bus)) continue;
    if (tries-- === 0) return;
    const text = (roomPx > 90 ? `${id[bus]} ${name[bus]}` : `${id[bus]}`)
      .trim()
      .slice(0, LONGEST_LABEL);
    const [x, y] = [scene.x[bus] + 7, scene.y[bus] - 6];
    const cells = cellsUnder(x, y, context.measureText(text).width);
    if (cells.some((cell) => taken.has(cell))) continue;
    for (const cell of cells) taken.add(cell);
    writeLabel(context, text, x, y, INK.muted);
  }
}

function cellsUnder(x, y, width) {
  const cell = (px) => Math.floor(px / LABEL_CELL_PX);
  const cells = [];
  for (let column = cell(x); column <= cell(x + width); column++) {
    for (let row = cell(y - 9); row <= cell(y); row++) cells.push(1000 * column + row);
  }
  return cells;
}

export function writeLabel(context, text, x, y, colour) {
  context.strokeStyle = INK.background;
  context.lineWidth = 3;
  context.lineJoin = "round";
  context.strokeText(text, x, y);
  context.fillStyle = colour;
  context.fillText(text, x, y);
}
