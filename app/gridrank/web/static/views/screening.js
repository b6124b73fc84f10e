// An N-1 or N-2 list as a table beside the drawing.

import { h, switches } from "../common/dom.js";
import { counted, facts, number, percent } from "../common/format.js";
import { adjust } from "../common/place.js";
import { accountOf, branchLink, consequencesOf, listed, notesOf, statusOf } from "./parts.js";
import { RANK_COLUMN, actionButton, cardOf } from "./ranking.js";

export const STATUSES = ["overload", "islanding", "unsolved", "secure"];

/** A view for the workspace. `actionOf(row)` may give { text, run } for the chosen outage. */
export function screeningView({ grid, result, actionOf, exporter, warning }) {
  // The outage of one branch has that branch's key, so the drawing and the list choose each other.
  const rows = result.items.map((row) => ({
    ...row,
    key: result.order === 1 ? `branch ${row.branches[0]}` : `outage ${row.outage}`,
  }));
  const byStatus = new Map(
    STATUSES.map((status) => [status, rows.filter((row) => row.status === status)]),
  );
  const columns = columnsOf(result.order);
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
  const choices = listedStatuses.map((status) => [status, statusOf(status, result.counts[status])]);
  return switches("Status", [["", "All"], ...choices], pressed, (status) => adjust({ status }));
}

function coverageOf(result, rows) {
  const { possible, left_out } = result.coverage;
  const base = result.base_overloads;
  const covered =
    result.order === 1
      ? counted(possible, "outage")
      : facts(
          `${number(result.counts.secure)} pairs secure`,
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
      h("h2", {}, `Without ${row.outage} `, statusOf(row.status)),
      action && actionButton(action),
    ),
    h(
      "dl",
      {},
      listed("Overloads", row.overloads, (label) => branchLink(label)),
      consequencesOf(row),
    ),
  ];
}

/** An outage may be secure by its status and still add a little to an overload that was there before. */
function effectOf(row) {
  if (row.overloads.length) return counted(row.overloads.length, "overload");
  if (row.load_lost_mw > 0) return `${number(Math.ceil(row.load_lost_mw))} MW lost`;
  if (row.cut_off_buses.length) return `${number(row.cut_off_buses.length)} cut off`;
  return row.worsens ? "worsens one" : null;
}

function columnsOf(order) {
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
      width: "minmax(124px, 1fr)",
      value: (row) => row.outage,
    },
    {
      title: "Status",
      width: "92px",
      value: (row) => row.status,
      cell: (row) => statusOf(row.status),
    },
    figure(
      "Loading",
      "74px",
      "max_loading",
      (share) => percent(share, 1),
      "Of the most loaded branch afterwards",
    ),
    { title: "Effect", width: "minmax(60px, 108px)", descending: true, value: effectOf },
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
