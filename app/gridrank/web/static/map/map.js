// The drawing of the grid, with its tools.

import { button, fill, h } from "../common/dom.js";
import { themes } from "../common/palette.js";
import { Camera, boxAround } from "./camera.js";
import { ZOOM_STEP, watchGestures } from "./gestures.js";
import { paintLabels } from "./labels.js";
import { legendOf } from "./legend.js";
import { marksOf, paintHighlight, paintOutage, paintRisks } from "./marks.js";
import { cleared, paintGrid } from "./painting.js";
import { Scene } from "./scene.js";
import { searchBox } from "./search.js";

// With more buses in sight than this, a gesture moves the last picture and a pause repaints it.
const MOST_BUSES_A_FRAME = 1000;
const PAUSE_MS = 120;
const BUSES_IN_A_CLOSE_UP = 250;
const BUSES_BESIDE_VALUES = 35; // loadings and voltages need room to be written

export class GridMap {
  /** `on` has clicked(element or null), found(key), rested(camera) and describe(element). */
  constructor(on) {
    this.on = on;
    this.camera = new Camera();
    this.gridLayer = h("canvas");
    this.markLayer = h("canvas");
    this.labelLayer = h("canvas");
    this.layers = h("div.layers", {}, this.gridLayer, this.markLayer, this.labelLayer);
    const label = "Grid drawing. Arrow keys pan, plus and minus zoom, and 0 shows all.";
    this.surface = h(
      "div.surface",
      { tabindex: 0, role: "application", "aria-label": label },
      this.layers,
    );
    this.legend = h("div.legend", { role: "group", "aria-label": "Legend" });
    this.tip = h("div.tip", { role: "tooltip" });
    this.tools = h(
      "div.map-tools",
      {},
      searchBox((text) => this.grid?.search(text) ?? [], on.found),
    );
    this.caption = h("div.caption");
    const stage = h("div.stage", {}, this.surface, this.tools, this.zoomButtons(), this.tip);
    this.node = h("section.map", {}, this.caption, stage, this.legend);
    themes.addEventListener("change", () => this.restyle());
    watchGestures(this.surface, this.camera, {
      moved: () => this.moved(),
      clicked: (x, y) => this.scene && on.clicked(this.elementAt(x, y)),
      hovered: (x, y) => this.hover(this.isMoving ? null : this.elementAt(x, y), x, y),
      left: () => this.hover(null),
    });
    new ResizeObserver(() => this.paint()).observe(this.surface);
  }

  zoomButtons() {
    const zoom = (text, name, move) => {
      const onclick = () => {
        move();
        this.moved();
      };
      return button(text, onclick, { "aria-label": name, title: name });
    };
    return h(
      "div.zoom",
      {},
      zoom("+", "Zoom in", () => this.camera.zoomBy(ZOOM_STEP)),
      zoom("−", "Zoom out", () => this.camera.zoomBy(1 / ZOOM_STEP)),
      zoom("All", "Show the whole grid", () => this.camera.fit()),
    );
  }

  /** Shows a grid. The camera stays, as it should from one version to the next. */
  show(grid) {
    if (grid === this.grid) return;
    Object.assign(this, { grid, scene: new Scene(grid), chosen: null, marks: null });
    this.camera.whole = boxAround(grid.buses, [...grid.buses.id.keys()]);
    this.hover(null);
  }

  /** Colours the grid, highlights an element and marks an outage. The last two may be null. */
  mark(shading, chosen, outage) {
    Object.assign(this, { shading, chosen, marks: outage && marksOf(this.grid, outage) });
    this.hover(null);
    this.restyle();
  }

  restyle() {
    if (!this.shading) return;
    fill(this.legend, legendOf(this.grid, this.shading, this.marks));
    this.repaintSoon();
  }

  /** Moves the camera to these buses, if they are out of sight or too small to see. */
  reveal(buses, hasValues) {
    if (!buses.length || !this.measure()) return;
    const inSight = hasValues ? BUSES_BESIDE_VALUES : BUSES_IN_A_CLOSE_UP;
    const closeUp = Math.sqrt(this.grid.buses.id.length / inSight);
    this.camera.reveal(boxAround(this.grid.buses, buses), closeUp);
    this.repaintSoon();
    this.on.rested(this.camera);
  }

  /** Looks at [x, y, zoom], or at the whole grid if there is no such place. */
  lookAt(place) {
    if (place) this.camera.moveTo(...place);
    else this.camera.fit();
    this.repaintSoon();
  }

  moved() {
    if (!this.scene?.view) return;
    this.hover(null);
    this.isMoving = true;
    clearTimeout(this.pause);
    this.pause = setTimeout(() => {
      this.isMoving = false;
      this.repaintSoon();
      this.on.rested(this.camera);
    }, PAUSE_MS);
    this.repaintSoon();
  }

  repaintSoon() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      if (this.isMoving && this.scene.busesInSight > MOST_BUSES_A_FRAME) this.slide();
      else this.paint();
    });
  }

  slide() {
    const [painted, now] = [this.scene.view, this.camera.view()];
    const ratio = now.scale / painted.scale;
    const [right, down] = [now.left - ratio * painted.left, now.top - ratio * painted.top];
    this.layers.style.transform = `translate(${right}px, ${down}px) scale(${ratio})`;
  }

  /** Tells the camera the size of the surface. False while that is hidden. */
  measure() {
    const { clientWidth: width, clientHeight: height } = this.surface;
    if (width && height) Object.assign(this.camera, { width, height });
    return width > 0 && height > 0;
  }

  paint() {
    if (!this.scene || !this.measure()) return;
    this.layers.style.transform = "";
    this.scene.project(this.camera.view());
    const context = cleared(this.gridLayer, this.camera);
    if (this.marks) paintRisks(context, this.scene, this.marks);
    paintGrid(context, this.scene, this.shading);
    const labels = cleared(this.labelLayer, this.camera);
    paintLabels(labels, this.scene, this.shading, this.marks, this.chosen);
    this.paintMarks();
  }

  paintMarks() {
    if (!this.scene?.view) return;
    const context = cleared(this.markLayer, this.camera);
    if (this.hovered) paintHighlight(context, this.scene, this.hovered, 0.6);
    if (this.marks) paintOutage(context, this.scene, this.marks, this.shading.state?.from_mw);
    if (this.chosen) paintHighlight(context, this.scene, this.chosen, 1);
  }

  elementAt(x, y) {
    if (!this.scene?.view) return null;
    if (this.layers.style.transform) this.paint();
    return this.scene.hit(x, y, this.shading);
  }

  hover(element, x, y) {
    if (element?.key !== this.hovered?.key) {
      this.hovered = element;
      this.surface.classList.toggle("pointing", !!element);
      const lines = element ? [element.details, this.on.describe(element)] : [];
      fill(
        this.tip,
        element && h("strong", {}, element.title),
        lines.map((line) => line && h("div", {}, line)),
      );
      this.paintMarks();
    }
    if (!element) return;
    const left = Math.min(x + 14, this.camera.width - this.tip.offsetWidth - 6);
    const top = y + 90 < this.camera.height ? y + 16 : y - this.tip.offsetHeight - 10;
    this.tip.style.transform = `translate(${left}px, ${top}px)`;
  }
}
