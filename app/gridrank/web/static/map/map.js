// The drawing of the grid, with its tools.

import { button, fill, h } from "../common/dom.js";
import { Camera, boxAround } from "./camera.js";
import { ZOOM_STEP, watchGestures } from "./gestures.js";
import { legendOf } from "./legend.js";
import { levelsOf } from "./levels.js";
import { marksOf, paintHighlight, paintOutage } from "./marks.js";
import { paintGrid } from "./painting.js";
import { Scene } from "./scene.js";
import { searchBox } from "./search.js";

// With more buses in sight than this, a gesture moves the last picture and a pause repaints it.
const MOST_BUSES_A_FRAME = 1000;
const PAUSE_MS = 120;
const BUSES_IN_A_CLOSE_UP = 250;

export class GridMap {
  /** `on` has clicked(element or null), found(key), rested(camera) and describe(element). */
  constructor(on) {
    this.on = on;
    this.camera = new Camera();
    this.gridLayer = h("canvas");
    this.markLayer = h("canvas");
    this.layers = h("div.layers", {}, this.gridLayer, this.markLayer);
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
    this.node = h(
      "section.map",
      {},
      this.surface,
      this.tools,
      this.zoomButtons(),
      this.legend,
      this.tip,
    );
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
  show(grid, rankings) {
    if (grid === this.grid && rankings === this.rankings) return;
    if (grid !== this.grid) {
      this.scene = new Scene(grid);
      this.camera.whole = boxAround(grid.buses, [...grid.buses.id.keys()]);
    }
    Object.assign(this, {
      grid,
      rankings,
      levels: levelsOf(grid, rankings),
      chosen: null,
      marks: null,
    });
    this.hover(null);
    this.repaintSoon();
  }

  /** Highlights an element and marks an outage. Either may be null. */
  mark(chosen, outage) {
    this.chosen = chosen;
    this.marks = outage && marksOf(this.grid, outage);
    this.gridLayer.classList.toggle("faded", !!outage);
    fill(this.legend, legendOf(this.grid, this.rankings, this.marks));
    if (!this.frame) this.paintMarks();
  }

  /** Moves the camera to these buses, if they are out of sight or too small to see. */
  reveal(buses) {
    if (!buses.length || !this.measure()) return;
    const closeUp = Math.sqrt(this.grid.buses.id.length / BUSES_IN_A_CLOSE_UP);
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
    paintGrid(cleared(this.gridLayer, this.camera), this.scene, this.levels);
    this.paintMarks();
  }

  paintMarks() {
    if (!this.scene?.view) return;
    const context = cleared(this.markLayer, this.camera);
    if (this.hovered) paintHighlight(context, this.scene, this.hovered, 0.6);
    if (this.marks) paintOutage(context, this.scene, this.marks);
    if (this.chosen) paintHighlight(context, this.scene, this.chosen, 1);
  }

  elementAt(x, y) {
    if (!this.scene?.view) return null;
    if (this.layers.style.transform) this.paint();
    return this.scene.hit(x, y, this.levels);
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

/** An empty canvas, as sharp as the screen allows, to be painted in CSS pixels. */
function cleared(canvas, { width, height }) {
  const [columns, rows] = [width, height].map((px) => Math.round(px * devicePixelRatio));
  if (canvas.width !== columns || canvas.height !== rows)
    Object.assign(canvas, { width: columns, height: rows });
  const context = canvas.getContext("2d");
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, width, height);
  return context;
}
