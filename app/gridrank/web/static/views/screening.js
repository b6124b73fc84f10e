// An N-1 or N-2 list as a table beside the drawing.

import { h, switches } from "../common/dom.js";
import { counted, facts, number, percent } from "../common/format.js";
import { adjust } from "../common/place.js";
import {
  accountOf,
  branchLink,
  consequencesOf,
  dcStatusOf,
  listed,
  lossOf,
  notesOf,
} from "./parts.js";
import { RANK_COLUMN, actionButton, cardOf } from "./ranking.js";

export const STATUSES = ["overload", "islanding", "unsolved", "secure"];

/** A view for the workspace. `actionOf(row)` may give { text, run } for the chosen outage. */
export function screeningView({ grid, result, actionOf, exporter, warning }) {
  // The outage of one branch has that branch's key, so the drawing and the list choose each other.
  const overloaded = new Set(result.base_overloads.map(({ branch }) => branch));
  const rows = result.items.map((row) => ({
    ...row,
    isOldOverload: overloaded.has(row.worst_branch) && !row.overloads.includes(row.worst_branch),
    key: result.order === 1 ? `branch ${row.branches[0]}` : `outage ${row.outage}`,
  }));
  const byStatus = new Map(
    STATUSES.map((status) => [status, rows.filter((row) => row.status === status)]),
  );
  const columns = columnsOf(result);
  return (place) => {
    const status = byStatus.has(place.status) ? place.status : "";
    const shown = byStatus.get(status) ?? rows;
    const element = grid.find(place.select);
    const row =
      rows.find((each) => each.key === place.select) ??
      (element && shown.find((each) => trips(each, element)));
    const action = row && actionOf?.(row);
    return {
      head: [warning, filters(result, status), coverageOf(result, rows), notesOf(result.notes)],
      table: { columns, rows: shown, chosen: row?.key },
      card: row ? outageCard(row, action) : element && cardOf(element, "Not in this list"),
      foot: exporter,
      element: row ? null : element,
      outage: row && {
        tripped: row.branches,
        overloads: overloadsOf(row),
        cutOff: row.cut_off_buses,
      },
      focus: row ? null : element?.buses,
      action,
      isWide: true,
    };
  };
}

function trips(row, element) {
  return row.branches.some((label) => `branch ${label}` === element.key);
}

function overloadsOf(row) {
  const loading = (branch) => (branch === row.worst_branch ? row.max_loading : null);
  return [...new Set([...row.overloads, row.worsens])]
    .filter(Boolean)
    .map((branch) => ({ branch, loading: loading(branch) }));
}

function filters(result, pressed) {
  const listedStatuses =
    result.order === 1 ? STATUSES : STATUSES.filter((status) => status !== "secure");
  const choices = listedStatuses.map((status) => [
    status,
    dcStatusOf(status, result.counts[status]),
  ]);
  return switches("Status", [["", "All"], ...choices], pressed, (status) => adjust({ status }));
}

function coverageOf(result, rows) {
  const { possible, left_out } = result.coverage;
  const base = result.base_overloads;
  const covered =
    result.order === 1
      ? counted(possible, "outage")
      : facts(
          `${number(result.counts.secure)} pairs clear in DC`,
          left_out > 0 && `${number(left_out)} left out`,
        );
  const cut =
    rows.length < result.total && `${number(rows.length)} of ${number(result.total)} rows shown`;
  return [
    accountOf(result, "DC screen", covered, cut),
    base.length > 0 &&
      h(
        "dl",
        {},
        listed("Overloaded already", base, (each) =>
          branchLink(each.branch, percent(each.loading)),
        ),
      ),
  ];
}

function outageCard(row, action) {
  return [
    h(
      "div.line",
      {},
      h("h2", {}, `Without ${row.outage} `, dcStatusOf(row.status)),
      action && actionButton(action),
    ),
    h(
      "dl",
      {},
      listed("Overloads", row.overloads, (label) => branchLink(label)),
      consequencesOf(row, row.isOldOverload),
    ),
  ];
}

function effectOf(row) {
  const { overloads, cut_off_buses: buses } = row;
  const cutOff = buses.length > 0 && `${lossOf(row) || counted(buses.length, "bus", "buses")} lost`;
  return facts(cutOff, overloads.length > 0 && counted(overloads.length, "overload")) || null;
}

/** Where the highest loading is a base overload, the screen does not give the outage's own. */
function loadingColumn(threshold) {
  const bound = (row) =>
    h("span.muted", {}, row.overloads.length ? `> ${percent(threshold)}` : "–");
  return {
    title: "Loading",
    width: "74px",
    hint: "Of the most loaded branch afterwards, unless that is overloaded whatever this outage does",
    numeric: true,
    descending: true,
    value: (row) =>
      !row.isOldOverload ? row.max_loading : row.overloads.length ? threshold : null,
    cell: (row) => (row.isOldOverload ? bound(row) : percent(row.max_loading, 1)),
  };
}

// An outage may be secure by its status and still add a little to an overload that was there before.
const WORSENS_COLUMN = {
  title: "Worsens",
  width: "minmax(0, 3fr)",
  hint: "The base overload that the outage adds most to, and by what share of its rating",
  descending: true,
  value: (row) => row.worsens_by?.toFixed(6),
  cell: (row) => row.worsens_by >= 0.0005 && `+${percent(row.worsens_by, 1)} ${row.worsens}`,
};

function columnsOf({ order, threshold, base_overloads }) {
  const figure = (title, width, field, format, hint) => ({
    title,
    width,
    hint,
    numeric: true,
    descending: field !== "betweenness_rank",
    value: (row) => row[field],
    cell: (row) => format(row[field]),
  });
  return [
    RANK_COLUMN,
    {
      title: order === 1 ? "Outage" : "Pair",
      width: order === 1 ? "minmax(104px, 1fr)" : "minmax(124px, 3fr)",
      value: (row) => row.outage,
    },
    {
      title: "Status",
      width: "92px",
      value: (row) => row.status,
      cell: (row) => dcStatusOf(row.status),
    },
    loadingColumn(threshold),
    { title: "Effect", width: "minmax(0, 3fr)", descending: true, value: effectOf },
    base_overloads.length > 0 && WORSENS_COLUMN,
    order === 1 &&
      figure(
        "PI",
        "64px",
        "performance_index",
        (pi) => number(pi, 1),
        "Performance index: Σ (flow / rating)²",
      ),
    order === 1 &&
      figure("Betw.", "64px", "betweenness_rank", number, "The branch's rank by betweenness"),
  ].filter(Boolean);
}
