// Writes on the drawing. Each text goes to the freest place beside its element: never on a mark or
// another text, and off the lines where there is room, or else over them with a rim.

import { loadingText, number } from "../common/format.js";
import { INK } from "../common/palette.js";
import { indexes } from "./marks.js";

const CELL_PX = 2;
const TEXT_PX = 11;
const [LINE, TAKEN] = [1, 2];
const MOST_VALUES = 14;
const MOST_EASED_BUSES = 4;
const MOST_MARKED_BUSES = 24;
const LONGEST_LABEL = 22;
const DIRECTIONS = [45, 135, 315, 225, 0, 90, 180, 270, 20, 160, 340, 200].map((degrees) => {
  const radians = (degrees * Math.PI) / 180;
  return [Math.cos(radians), -Math.sin(radians)];
});

export function paintLabels(context, scene, shading, marks, chosen) {
  const room = new Room(scene.view);
  const isSparse = scene.roomPx > 14;
  if (isSparse) scene.lanes.forEach((_, branch) => room.line(scene.segment(branch), 0, LINE));
  if (marks) reserve(room, scene, marks);
  const write = (text, at, colour, gapsPx, mayCover) => {
    const box = at && room.take(at, context.measureText(text).width, gapsPx, mayCover);
    if (box) writeText(context, text, box, colour);
  };
  const busAt = (bus) => scene.showsBus(bus) && [scene.x[bus], scene.y[bus]];

  context.font = "600 12px system-ui, sans-serif";
  for (const [text, at, colour] of marks ? valuesOf(marks, scene, busAt) : [])
    write(text, at, colour, [11, 16, 23, 32], true);

  const { id, name } = scene.grid.buses;
  const label = (bus, isNamed) =>
    (isNamed ? `${id[bus]} ${name[bus]}` : `${id[bus]}`).trim().slice(0, LONGEST_LABEL);
  const marked = new Set([...(chosen?.buses ?? []), ...(marks?.buses ?? [])]);
  const named = new Set([...marked].slice(0, MOST_MARKED_BUSES));
  context.font = `${TEXT_PX}px system-ui, sans-serif`;
  for (const bus of named)
    write(label(bus, scene.roomPx > 90), busAt(bus), INK.text, [9, 14], true);

  const { steps, unknown, idle } = shading.buses;
  const isRoomy = scene.roomPx > 40;
  let tries = isRoomy ? 300 : isSparse ? 60 : shading.rankings ? 12 : 0;
  for (const bus of [...steps.toReversed().map((step) => step.members), unknown, idle].flat()) {
    if (named.has(bus) || !scene.showsBus(bus)) continue;
    if (tries-- === 0) return;
    const gapsPx = (isRoomy ? [4, 8, 13] : [4, 8]).map((px) => px + 5 * shading.buses.weight[bus]);
    write(label(bus, scene.roomPx > 90), busAt(bus), INK.muted, gapsPx, isRoomy);
  }
}

/** [text, place, colour] of a remedy's actions, and of the worst violations. */
function valuesOf({ overloads, voltages, switched, easedBranches, easedBuses }, scene, busAt) {
  const loaded = overloads.filter(({ loading }) => loading != null);
  return [
    switched.map(({ index, text }) => [text, scene.middle(index), INK.remedy]),
    loaded.map(({ index, loading }) => [loadingText(loading), scene.middle(index), INK.overload]),
    voltages.map(({ index, pu }) => [`${number(pu, 3)} pu`, busAt(index), INK.overload]),
    easedBranches.map(({ index, text }) => [text, scene.middle(index), INK.good]),
    easedBuses.slice(0, MOST_EASED_BUSES).map(({ index, text }) => [text, busAt(index), INK.good]),
  ].flatMap((values) => values.filter(([text, at]) => text && at).slice(0, MOST_VALUES));
}

function reserve(room, scene, marks) {
  const { tripped, planned, overloads, switched, trippedAt, plannedAt, cutOff } = marks;
  for (const branch of indexes(tripped, planned, overloads, switched, marks.easedBranches)) {
    room.line(scene.segment(branch), 4, TAKEN);
    const middle = scene.middle(branch);
    if (middle) room.spot(...middle, 9, TAKEN);
  }
  for (const bus of indexes(
    trippedAt,
    plannedAt,
    cutOff,
    marks.voltages,
    marks.adjusted,
    marks.shed,
    marks.easedBuses,
  ))
    room.spot(scene.x[bus], scene.y[bus], 9, TAKEN);
}

function writeText(context, text, { left, top }, colour) {
  context.strokeStyle = INK.background;
  context.lineWidth = 3;
  context.lineJoin = "round";
  context.strokeText(text, left, top + TEXT_PX - 1.5);
  context.fillStyle = colour;
  context.fillText(text, left, top + TEXT_PX - 1.5);
}

/** What covers each small cell of the screen. */
class Room {
  constructor({ width, height }) {
    Object.assign(this, { width, height, columns: Math.ceil(width / CELL_PX) + 1 });
    this.cells = new Uint8Array(this.columns * (Math.ceil(height / CELL_PX) + 1));
  }

  eachCell(left, top, right, bottom, visit) {
    const cell = (px, most) => Math.floor(Math.max(0, Math.min(px, most)) / CELL_PX);
    if (right < 0 || bottom < 0 || left > this.width || top > this.height) return;
    const [first, last] = [cell(left, this.width), cell(right, this.width)];
    for (let row = cell(top, this.height); row <= cell(bottom, this.height); row++)
      for (let column = first; column <= last; column++) visit(row * this.columns + column);
  }

  spot(x, y, reachPx, cover) {
    const fill = (cell) => (this.cells[cell] |= cover);
    this.eachCell(x - reachPx, y - reachPx, x + reachPx, y + reachPx, fill);
  }

  line(segment, reachPx, cover) {
    if (!segment) return;
    const [x1, y1, x2, y2] = segment;
    // Zoomed in, most of a line may lie far outside the screen.
    const within = (start, end, most) => [-start / (end - start), (most - start) / (end - start)];
    const spans = [within(x1, x2, this.width), within(y1, y2, this.height)];
    const first = Math.max(0, ...spans.map((span) => Math.min(...span) || 0));
    const last = Math.min(1, ...spans.map((span) => Math.max(...span) || 1));
    const step = (CELL_PX + reachPx / 2) / Math.hypot(x2 - x1, y2 - y1);
    for (let share = first; share <= last; share += step)
      this.spot(x1 + share * (x2 - x1), y1 + share * (y2 - y1), reachPx, cover);
  }

  /** Claims a box for a text near a point, or gives null. One that `mayCover` lines always tries. */
  take([x, y], widthPx, gapsPx, mayCover) {
    let best = { cost: mayCover ? Infinity : 3 };
    for (const [nearness, gapPx] of gapsPx.entries()) {
      for (const [right, down] of DIRECTIONS) {
        if (best.cost <= 2 * nearness) break;
        const side = (part) => Math.max(-1, Math.min(1, 2 * part));
        const left = x + right * gapPx + ((side(right) - 1) * widthPx) / 2;
        const top = y + down * gapPx + ((side(down) - 1) * TEXT_PX) / 2;
        const cost = this.costOf(left, top, widthPx) + 2 * nearness;
        if (cost < best.cost) best = { cost, left, top };
      }
    }
    if (best.left === undefined) return null;
    const claim = (cell) => (this.cells[cell] = TAKEN);
    this.eachCell(best.left - 3, best.top, best.left + widthPx + 3, best.top + TEXT_PX, claim);
    return best;
  }

  costOf(left, top, widthPx) {
    if (left < 0 || top < 0 || left + widthPx > this.width || top + TEXT_PX > this.height)
      return Infinity;
    let cost = 0;
    const add = (cell) => (cost += this.cells[cell] & TAKEN ? Infinity : this.cells[cell]);
    this.eachCell(left, top + 1, left + widthPx, top + TEXT_PX - 1, add);
    return cost;
  }
}
