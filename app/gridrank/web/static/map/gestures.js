// Turns mouse, touch and keys into moves of the camera.

import { isShortcut } from "../common/dom.js";

const CLICK_SLACK_PX = 4;
const KEY_STEP_PX = 70;
export const ZOOM_STEP = 1.6;

/** `on` has moved(), clicked(x, y), hovered(x, y) and left(). */
export function watchGestures(surface, camera, on) {
  const pointers = new Map();
  let travelledPx = 0;
  const placeOf = (event) => {
    const box = surface.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  };

  surface.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    surface.setPointerCapture(event.pointerId);
    travelledPx = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, placeOf(event));
  });
  surface.addEventListener("pointermove", (event) => {
    const [x, y] = placeOf(event);
    if (!pointers.has(event.pointerId)) return on.hovered(x, y);
    const [oldX, oldY] = pointers.get(event.pointerId);
    travelledPx += Math.hypot(x - oldX, y - oldY);
    pointers.set(event.pointerId, [x, y]);
    if (travelledPx <= CLICK_SLACK_PX) return;
    const [, other] = [...pointers].find(([id]) => id !== event.pointerId) ?? [];
    if (other) {
      const span = (fromX, fromY) => Math.hypot(fromX - other[0], fromY - other[1]) || 1;
      camera.zoomBy(span(x, y) / span(oldX, oldY), ...other);
    } else {
      camera.panBy(x - oldX, y - oldY);
    }
    on.moved();
  });
  surface.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelledPx <= CLICK_SLACK_PX)
      on.clicked(...placeOf(event));
  });
  surface.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  surface.addEventListener("pointerleave", on.left);

  const onWheel = (event) => {
    event.preventDefault();
    const pixels =
      event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : 30 * event.deltaY;
    camera.zoomBy(Math.exp(-pixels / (event.ctrlKey ? 150 : 450)), ...placeOf(event));
    on.moved();
  };
  surface.addEventListener("wheel", onWheel, { passive: false });

  const keys = {
    ArrowLeft: () => camera.panBy(KEY_STEP_PX, 0),
    ArrowRight: () => camera.panBy(-KEY_STEP_PX, 0),
    ArrowUp: () => camera.panBy(0, KEY_STEP_PX),
    ArrowDown: () => camera.panBy(0, -KEY_STEP_PX),
    "+": () => camera.zoomBy(ZOOM_STEP),
    "=": () => camera.zoomBy(ZOOM_STEP),
    "-": () => camera.zoomBy(1 / ZOOM_STEP),
    0: () => camera.fit(),
  };
  surface.addEventListener("keydown", (event) => {
    if (!isShortcut(event) || !(event.key in keys)) return;
    event.preventDefault();
    keys[event.key]();
    on.moved();
  });
}
