// Says what the map's colours, widths and marks mean.

import { h } from "../common/dom.js";
import { short } from "../common/format.js";
import { SCORE_COLOURS } from "../common/palette.js";

export function legendOf(grid, rankings, marks) {
  const key = (kind, text) => h("span.key", {}, h(`i.${kind}`), text);
  const isIdle = grid.branches.in_service.includes(false);
  return [
    rankings && scale(rankings),
    h(
      "div.keys",
      {},
      marks?.tripped.length > 0 && key("tripped", "tripped"),
      marks?.overloaded.length > 0 && key("overloaded", "overloaded"),
      marks?.cutOff.length > 0 && key("cut-off", "cut off"),
      isIdle && key("idle", "out of service"),
      !grid.geographic && h("span", {}, "Automatic layout, not a map"),
    ),
  ];
}

function scale({ branches, buses }) {
  const steps = SCORE_COLOURS.map((colour, level) => {
    const step = h("i");
    Object.assign(step.style, { background: colour, height: `${2 + 0.7 * level}px` });
    return step;
  });
  // The scale goes by the square root, so its middle is a quarter of its end.
  const ticks = (ranking) => {
    const highest = ranking.items[0]?.score ?? 0;
    return h(
      "div.ticks",
      {},
      [0, highest / 4, highest].map((value) => h("span", {}, short(value))),
    );
  };
  return h(
    "div.scale",
    {},
    [h("strong", {}, "Betweenness"), h("div.ramp", {}, steps)],
    [h("span", {}, branches.per_capacity ? "Branches, per MVA" : "Branches"), ticks(branches)],
    [h("span", {}, "Buses"), ticks(buses)],
  );
}
