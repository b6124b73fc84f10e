// Time against threads, after Figure 4 of Zhu, Dai and Liu.

import { h } from "../common/dom.js";
import { counted, duration, number, percent } from "../common/format.js";
import { SERIES_COLOURS } from "../common/palette.js";
import { accountOf, notesOf } from "../views/parts.js";
import { figure, figuresTable } from "./figure.js";

const KINDS = [
  { of: "buses", name: "Node betweenness", symbol: "circle", colour: SERIES_COLOURS[0] },
  { of: "corridors", name: "Edge betweenness", symbol: "square", colour: SERIES_COLOURS[1] },
];

export function threadsPage(tuning) {
  const [nodes, edges] = KINDS.map(({ of }) => tuning.items.filter((row) => row.of === of));
  const plot = figure({
    title: "Time against threads",
    caption:
      `Best: ${counted(tuning.best_threads, "thread")}, the fewest within ${percent(tuning.noise)} of the fastest. ` +
      `Points are medians of ${counted(tuning.repeats, "run")}, and bars span them all.`,
    traces: [nodes, edges].map((rows, place) => traceOf(rows, KINDS[place])),
    x: { title: "Threads", type: "category" },
    y: { title: "Time (ms)", rangemode: "tozero" },
  });
  const cells = (row) => [duration(row.median_s), `${number(row.speedup, 2)}×`];
  const rows = nodes.map((row, place) => [
    row.threads,
    row.threads_used,
    ...cells(row),
    ...cells(edges[place]),
  ]);
  return [
    accountOf({ ...tuning, threads: null }, `by ${tuning.weight}`),
    notesOf(tuning.notes),
    h("div.plots", {}, plot),
    figuresTable(["Threads", "Used", "Node time", "Speed-up", "Edge time", "Speed-up"], rows),
  ];
}

function traceOf(rows, { name, symbol, colour }) {
  const ms = (read) => rows.map((row) => 1000 * read(row));
  return {
    name,
    x: rows.map((row) => row.threads),
    y: ms((row) => row.median_s),
    error_y: {
      array: ms((row) => row.max_s - row.median_s),
      arrayminus: ms((row) => row.median_s - row.min_s),
      thickness: 1,
    },
    mode: "lines+markers",
    line: { color: colour },
    marker: { symbol, size: 8 },
    hovertemplate: "%{y:,.1f} ms at %{x}",
  };
}
