// The ranking as a table beside the drawing.

import { button, h, switches } from "../common/dom.js";
import { facts, number, score } from "../common/format.js";
import { branchKey, busKey } from "../common/grid.js";
import { adjust } from "../common/place.js";
import { accountOf, notesOf } from "./parts.js";

const KINDS = [
  ["branches", "Branches"],
  ["buses", "Buses"],
];

/** Gives each row the `key` of its element, and its `rise` in rank and `gain` in score. */
export function keyed(grid, rankings, before) {
  const keyOf = {
    branches: (row) => branchKey(grid.branches.label[row.row - 1]),
    buses: (row) => busKey(row.bus),
  };
  const rowsOf = (of) => {
    const earlier = new Map(before?.[of].items.map((row) => [keyOf[of](row), row]));
    return rankings[of].items.map((row) => {
      const key = keyOf[of](row);
      const was = earlier.get(key);
      return { ...row, key, rise: was && was.rank - row.rank, gain: was && row.score - was.score };
    });
  };
  const rows = { branches: rowsOf("branches"), buses: rowsOf("buses") };
  return {
    ...rows,
    byKey: new Map([...rows.branches, ...rows.buses].map((row) => [row.key, row])),
  };
}

/** An element's rank and score in a line. */
export function standingOf(rows, element) {
  const row = rows?.byKey.get(element.key);
  const total = rows?.[element.kind === "bus" ? "buses" : "branches"].length;
  return row ? `Rank ${number(row.rank)} of ${number(total)}, score ${score(row.score)}` : "";
}

/**
 * A view for the workspace. `trip`, if any, is { panel, outage }. `actionOf(element)` may give
 * { text, run } for the chosen element.
 */
export function rankingView({ grid, rankings, rows, trip, actionOf, exporter, gridNotes }) {
  const columns = { branches: branchColumns(grid), buses: busColumns(grid) };
  for (const list of Object.values(columns)) list.push(...scoreColumns(!!trip));
  return (place) => {
    const of = place.of === "buses" ? "buses" : "branches";
    const element = grid.find(place.select);
    const action = element && actionOf?.(element);
    const ranking = rankings[of];
    return {
      head: [
        trip?.panel,
        h(
          "div.line",
          {},
          switches("What to list", KINDS, of, (chosen) => adjust({ of: chosen })),
          accountOf(ranking, `by ${ranking.weight}`),
        ),
        notesOf([...new Set([...ranking.notes, ...(trip ? [] : gridNotes)])]),
      ],
      table: { columns: columns[of], rows: rows[of], chosen: place.select },
      card: element && cardOf(element, standingOf(rows, element), action),
      foot: exporter,
      element,
      outage: trip?.outage,
      focus: element?.buses,
      action,
    };
  };
}

export function cardOf(element, standing, action) {
  return h(
    "div.line",
    {},
    h("div", {}, h("h2", {}, element.title), h("p.muted", {}, facts(element.details, standing))),
    action && actionButton(action),
  );
}

export function actionButton({ text, run }) {
  return button(text, run, { class: "primary", title: "Or press T", "aria-keyshortcuts": "T" });
}

export const RANK_COLUMN = {
  title: "Rank",
  width: "68px",
  numeric: true,
  value: (row) => row.rank,
  cell: (row) => number(row.rank),
};

function branchColumns(grid) {
  return [
    RANK_COLUMN,
    { title: "Branch", width: "minmax(0, 3fr)", value: (row) => grid.branches.label[row.row - 1] },
    { title: "Between", width: "minmax(0, 5fr)", value: (row) => grid.route(row.row - 1) },
  ];
}

function busColumns(grid) {
  const baseKv = (row) => grid.buses.base_kv[grid.busIndex.get(String(row.bus))] || null;
  return [
    RANK_COLUMN,
    { title: "Bus", width: "minmax(0, 2fr)", value: (row) => String(row.bus) },
    { title: "Name", width: "minmax(0, 5fr)", value: (row) => row.name },
    { title: "kV", width: "56px", numeric: true, descending: true, value: baseKv },
  ];
}

function scoreColumns(afterTrip) {
  const scores = {
    title: "Score",
    hint: "How many pairs of buses have their shortest paths over it",
    width: "112px",
    numeric: true,
    descending: true,
    value: (row) => row.score,
    cell: (row) => score(row.score),
  };
  const moves = {
    title: "Moved",
    hint: "Places up or down since the trip",
    width: "76px",
    numeric: true,
    descending: true,
    value: (row) => row.rise,
    cell: ({ rise }) =>
      rise
        ? h(
            rise > 0 ? "span.caution" : "span.muted",
            {},
            `${rise > 0 ? "↑" : "↓"} ${number(Math.abs(rise))}`,
          )
        : "",
  };
  return afterTrip ? [scores, moves] : [scores];
}
