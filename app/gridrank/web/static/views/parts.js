// Pieces that several views share.

import { branchKey } from "../common/grid.js";
import { button, h, refill } from "../common/dom.js";
import { counted, duration, facts, number, percent } from "../common/format.js";
import { adjust, addressOf, currentPlace, go } from "../common/place.js";

export const VIEW_TITLES = {
  ranking: "Ranking",
  n1: "N-1",
  n2: "N-2",
  distribution: "Distribution",
  "hit-rate": "Hit rate",
  threads: "Threads",
};

const STATUS_SIGNS = { overload: "▲", islanding: "■", unsolved: "?", secure: "✓" };
const MOST_NAMED = 8;

export function viewLinks() {
  const place = currentPlace();
  return Object.entries(VIEW_TITLES).map(([view, title]) => {
    // A list opens at its worst rows, not at what was selected in another.
    const changes = { view, status: "", select: "" };
    const onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      go(changes);
    };
    const href = addressOf({ ...place, ...changes });
    return h("a", { href, onclick, "aria-current": view === place.view ? "page" : null }, title);
  });
}

export function syntheticBadge(subject) {
  return subject.synthetic && h("span.badge", { title: "gridrank made this grid up" }, "synthetic");
}

export function sizeOf({ buses, branches }) {
  return `${counted(buses, "bus", "buses")}, ${counted(branches, "branch", "branches")}`;
}

/** Names a grid in the top bar. */
export function subjectOf(info) {
  return [h("h1", {}, info.name), syntheticBadge(info), h("span.muted", {}, sizeOf(info))];
}

export function statusOf(status, count) {
  const sign = h("span.sign", { "aria-hidden": true }, STATUS_SIGNS[status]);
  return h(
    `span.status.${status}`,
    {},
    sign,
    count === undefined ? status : `${number(count)} ${status}`,
  );
}

/** How a result was made. */
export function accountOf(result, ...own) {
  const text = facts(
    ...own,
    result.synthetic && "synthetic grid",
    result.grid_version && `version ${result.grid_version}`,
    result.flow_source && (result.flow_source === "dc" ? "DC flows" : "given flows"),
    result.backend,
    result.threads && counted(result.threads, "thread"),
    duration(result.elapsed_s),
  );
  return h("p.account", {}, text);
}

export function notesOf(notes) {
  return (
    notes.length > 0 &&
    h(
      "ul.notes",
      { tabindex: 0, "aria-label": "Notes" },
      notes.map((note) => h("li", {}, note)),
    )
  );
}

export function branchLink(label, ...after) {
  const link = button(label, () => adjust({ select: branchKey(label), of: "branches" }), {
    class: "link",
  });
  return h("span.item", {}, link, " ", after);
}

/** A term such as "Overloads  A  B  and 3 more", or nothing if there are no items. */
export function listed(title, items, show) {
  const rest = items.slice(MOST_NAMED);
  const showAll = () => refill(list, items.map(show));
  const more =
    rest.length > 0 && button(`and ${number(rest.length)} more`, showAll, { class: "link" });
  const list = h("dd", {}, items.slice(0, MOST_NAMED).map(show), more);
  return items.length > 0 && [h("dt", {}, title), list];
}

/** What a contingency's row says beyond its overloads, as terms for a <dl>. */
export function consequencesOf(row) {
  const term = (title, ...text) => [h("dt", {}, title), h("dd", {}, text)];
  const lost = `${number(row.load_lost_mw, 1)} MW of load, ${number(row.generation_lost_mw, 1)} MW of generation`;
  return [
    row.reason && term("Unsolved", row.reason),
    row.worsens &&
      term("Worsens", branchLink(row.worsens, `by ${percent(row.worsens_by, 1)} of its rating`)),
    listed("Cut off", row.cut_off_buses, (id) => h("span.item", {}, `bus ${id}`)),
    row.cut_off_buses.length > 0 && term("Lost", lost),
    row.worst_branch &&
      term("Most loaded", branchLink(row.worst_branch, percent(row.max_loading, 1))),
  ];
}
