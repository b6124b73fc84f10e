// Paints the grid itself: branches and buses by their shading, and the direction of flow.

import { INK, SCALES } from "../common/palette.js";

const LEAST_ARROW_MW = 0.05;

export function paintGrid(context, scene, { scale, branches, buses, state }) {
  // Sizes shrink with the room that each bus has, so that a large grid does not clot.
  const size = Math.min(1, 0.42 + scene.roomPx / 80);
  const isCrowded = scene.roomPx < 14;
  const colours = SCALES[scale];
  strokeBranches(context, scene, branches.idle, INK.unscored, 1, [2, 4]);
  strokeBranches(context, scene, branches.unknown, INK.unscored, 1, state ? [7, 2] : []);
  for (const { level, weight, members } of branches.steps) {
    const width = size * (1.2 + (scale === "voltage" ? 2.4 : 4.6) * weight);
    const shown = isCrowded && weight < 0.15 ? width / 2 + 0.3 : width;
    strokeBranches(context, scene, members, colours[level], shown);
    if (state) paintArrows(context, scene, members, state.from_mw, colours[level], shown);
  }
  if (state) paintArrows(context, scene, branches.unknown, state.from_mw, INK.unscored, 1);
  if (!isCrowded)
    fillBuses(context, scene, [...buses.idle, ...buses.unknown], INK.unscored, 2.2 * size);
  for (const { level, weight, members } of buses.steps) {
    if (isCrowded && weight < (state ? 0.15 : 0.25)) continue;
    fillBuses(context, scene, members, colours[level], size * (2.6 + 5.4 * weight), !isCrowded);
  }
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

/** An arrowhead the way the MW go, on each branch that is long enough to show one. */
export function paintArrows(context, scene, branches, fromMw, colour, width) {
  const half = 2.4 + 0.75 * width;
  const shortestPx = width > 5 ? 3 * half : scene.roomPx < 14 ? 45 : 20;
  context.fillStyle = colour;
  for (const branch of branches) {
    const segment = Math.abs(fromMw[branch]) >= LEAST_ARROW_MW && scene.segment(branch);
    if (!segment) continue;
    const [x1, y1, x2, y2] = segment;
    const length = Math.hypot(x2 - x1, y2 - y1);
    if (length < shortestPx) continue;
    const step = (Math.sign(fromMw[branch]) * half) / length;
    const [x, y, right, down] = [(x1 + x2) / 2, (y1 + y2) / 2, step * (x2 - x1), step * (y2 - y1)];
    context.beginPath();
    context.moveTo(x + 1.3 * right, y + 1.3 * down);
    context.lineTo(x - right - down, y - down + right);
    context.lineTo(x - right + down, y - down - right);
    context.fill();
  }
}

export function fillBuses(context, scene, buses, colour, radius, rimmed = false) {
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

/** An empty canvas, with `ratio` pixels for each CSS pixel, to be painted in CSS pixels. */
export function cleared(canvas, { width, height }, ratio = devicePixelRatio) {
  const [columns, rows] = [width, height].map((px) => Math.round(px * ratio));
  if (canvas.width !== columns || canvas.height !== rows)
    Object.assign(canvas, { width: columns, height: rows });
  const context = canvas.getContext("2d");
  context.setTransform(ratio, 0, 0, ratio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}
