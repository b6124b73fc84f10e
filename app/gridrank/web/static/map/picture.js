// The whole grid as a still picture, for paper.

import { h } from "../common/dom.js";
import { Camera, boxAround } from "./camera.js";
import { paintLabels } from "./labels.js";
import { legendOf } from "./legend.js";
import { marksOf, paintOutage } from "./marks.js";
import { cleared, paintGrid } from "./painting.js";
import { Scene } from "./scene.js";

const WIDTH_PX = 720;
const TALLEST_PX = 470;
const PRINT_SHARPNESS = 3;

export function pictureOf(grid, shading, outage, caption) {
  const whole = boxAround(grid.buses, [...grid.buses.id.keys()]);
  const height = Math.min(TALLEST_PX, 90 + (0.9 * WIDTH_PX * whole.height) / (whole.width || 1));
  const camera = Object.assign(new Camera(), { whole, width: WIDTH_PX, height });
  camera.fit();
  const [scene, marks] = [new Scene(grid), marksOf(grid, outage)];
  scene.project(camera.view());
  const canvas = h("canvas", { role: "img", "aria-label": caption });
  const context = cleared(canvas, camera, PRINT_SHARPNESS);
  paintGrid(context, scene, shading);
  paintOutage(context, scene, marks);
  paintLabels(context, scene, shading, marks);
  const legend = h("div.legend", {}, legendOf(grid, shading, marks));
  return h("figure.picture", {}, canvas, legend, h("figcaption.muted", {}, caption));
}
