// Pieces that several views share.

import { branchKey } from "../common/grid.js";
import { button, h, refill } from "../common/dom.js";
import { counted, duration, facts, number, percent } from "../common/format.js";
import { adjust, addressOf, currentPlace, go } from "../common/place.js";

export const VIEW_TITLES = {
  security: "Security",
  ranking: "Ranking",
  n1: "N-1",
  n2: "N-2",
  distribution: "Distribution",
  "hit-rate": "Hit rate",
  threads: "Threads",
};

const STATUS_SIGNS = {
  overload: "▲",
  violation: "▲",
  islanding: "■",
  unsolved: "?",
  unchecked: "◆",
  secure: "✓",
};
const MOST_NAMED = 8;

/** `badge` goes with the link to security. */
export function viewLinks(titles = VIEW_TITLES, badge = null) {
  const place = currentPlace();
  return Object.entries(titles).map(([view, title]) => {
    // A list opens at its worst rows, not at what was selected in another.
    const changes = { view, status: "", select: "", remedy: "" };
    const onclick = (event) => {
      if (event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      go(changes);
    };
    const href = addressOf({ ...place, ...changes });
    const current = view === (place.view || "security") ? "page" : null;
    return h("a", { href, onclick, "aria-current": current }, title, view === "security" && badge);
  });
}

export function syntheticBadge(subject) {
  return subject.synthetic && h("span.badge", { title: "gridrank made this grid up" }, "synthetic");
}

export function sizeOf({ buses, branches }) {
  return `${counted(buses, "bus", "buses")}, ${counted(branches, "branch", "branches")}`;
}

/** Names a grid in the top bar. */
export function subjectOf(info, date) {
  return [h("h1", {}, info.name), syntheticBadge(info), date, h("span.muted", {}, sizeOf(info))];
}

/** A status that is put into other `words` is qualified, and so gets no tick. */
export function statusOf(status, count, words = status) {
  const sign = h(
    "span.sign",
    { "aria-hidden": true },
    words === status ? STATUS_SIGNS[status] : "○",
  );
  return h(
    `span.status.${count === 0 ? "muted" : status}`,
    {},
    sign,
    count === undefined ? words : `${number(count)} ${words}`,
  );
}

/** A DC screen knows no voltages, so it cannot call an outage secure. */
export function dcStatusOf(status, count) {
  return statusOf(status, count, status === "secure" ? "DC clear" : status);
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
export function listed(title, items, show, most = MOST_NAMED) {
  const rest = items.slice(most);
  const showAll = () => refill(list, items.map(show));
  const more =
    rest.length > 0 && button(`and ${number(rest.length)} more`, showAll, { class: "link" });
  const list = h("dd", {}, items.slice(0, most).map(show), more);
  return items.length > 0 && [h("dt", {}, title), list];
}

export function term(title, ...text) {
  return [h("dt", {}, title), h("dd", {}, text)];
}

/** The MW that an outage loses, or "" if it loses none. */
export function lossOf({ load_lost_mw, generation_lost_mw }) {
  const lost = (mw, what) =>
    Math.abs(mw) >= 0.05 && `${number(mw, Math.abs(mw) < 10 ? 1 : 0)} MW ${what}`;
  return [lost(load_lost_mw, "load"), lost(generation_lost_mw, "generation")]
    .filter(Boolean)
    .join(", ");
}

/** What a contingency's row says beyond its overloads, as terms for a <dl>. */
export function consequencesOf(row, isOldOverload = false) {
  const lost = `${number(row.load_lost_mw, 1)} MW of load, ${number(row.generation_lost_mw, 1)} MW of generation`;
  return [
    row.reason && term("Unsolved", row.reason),
    row.worsens &&
      term("Worsens", branchLink(row.worsens, `by ${percent(row.worsens_by, 1)} of its rating`)),
    listed("Cut off", row.cut_off_buses, (id) => h("span.item", {}, `bus ${id}`)),
    row.cut_off_buses.length > 0 && term("Lost", lost),
    row.worst_branch &&
      term(
        "Most loaded",
        branchLink(
          row.worst_branch,
          percent(row.max_loading, 1),
          isOldOverload && ", overloaded already",
        ),
      ),
  ];
}
