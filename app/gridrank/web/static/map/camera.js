// Which part of the drawing is in sight. The drawing's y points up, the screen's down.

const MARGIN_PX = 44;
const ZOOM_RANGE = [0.5, 2000];

export class Camera {
  width = 1;
  height = 1;
  x = 0;
  y = 0;
  zoom = 1; // at 1 the whole grid fits
  whole = { width: 1, height: 1, x: 0, y: 0 };

  /** Pixels for one unit of the drawing. */
  get scale() {
    return this.zoom * this.scaleToFit(this.whole, MARGIN_PX);
  }

  scaleToFit(box, margin) {
    const room = (length) => Math.max(length - 2 * margin, length / 2);
    return Math.min(room(this.width) / (box.width || 1), room(this.height) / (box.height || 1));
  }

  /** A frozen view: screen x = left + scale × x, and screen y = top − scale × y. */
  view() {
    const { scale, width, height } = this;
    return {
      scale,
      width,
      height,
      left: width / 2 - scale * this.x,
      top: height / 2 + scale * this.y,
    };
  }

  fit() {
    this.moveTo(this.whole.x, this.whole.y, 1);
  }

  moveTo(x, y, zoom) {
    Object.assign(this, { x, y, zoom: Math.max(ZOOM_RANGE[0], Math.min(ZOOM_RANGE[1], zoom)) });
  }

  panBy(rightPx, downPx) {
    this.moveTo(this.x - rightPx / this.scale, this.y + downPx / this.scale, this.zoom);
  }

  /** Zooms, while the point under (x, y) on the screen stays there. */
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    this.panBy(this.width / 2 - x, this.height / 2 - y);
    this.moveTo(this.x, this.y, this.zoom * factor);
    this.panBy(x - this.width / 2, y - this.height / 2);
  }

  /** Brings a box into sight at about `zoom` or closer, unless it is there already. */
  reveal(box, zoom) {
    const fitting = this.scaleToFit(box, 2.5 * MARGIN_PX) / this.scaleToFit(this.whole, MARGIN_PX);
    const wanted = Math.max(Math.min(1, this.zoom), Math.min(fitting, Math.max(zoom, this.zoom)));
    const inSight = (offset, size, room) =>
      (Math.abs(offset) + size / 2) * this.scale < room / 2 - 20;
    const isShown =
      inSight(box.x - this.x, box.width, this.width) &&
      inSight(box.y - this.y, box.height, this.height);
    if (isShown && wanted <= 1.5 * this.zoom) return;
    if (wanted <= 1) this.fit();
    else this.moveTo(box.x, box.y, wanted);
  }
}

/** The centre and size of the box around some buses. */
export function boxAround(buses, indexes) {
  const [[x, width], [y, height]] = [buses.x, buses.y].map((values) => {
    let [low, high] = [Infinity, -Infinity];
    for (const index of indexes) {
      low = Math.min(low, values[index]);
      high = Math.max(high, values[index]);
    }
    return [(low + high) / 2, high - low];
  });
  return { x, y, width, height };
}
