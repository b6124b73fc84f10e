// What happens when branches trip: overloads, islands and who rose.

import { button, h } from "../common/dom.js";
import { counted, number, percent, short } from "../common/format.js";
import { currentPlace, go } from "../common/place.js";
import { branchLink, consequencesOf, listed, dcStatusOf, notesOf } from "../views/parts.js";
import { get, gridPath } from "./api.js";

const MOST_RISERS = 4;

/** Trips an element, or restores it if it is tripped. */
export function toggleTrip(label) {
  const { trip, view } = currentPlace();
  go({
    view: view === "security" ? view : "ranking",
    trip: trip.includes(label) ? trip.filter((each) => each !== label) : [...trip, label],
  });
}

/** { text, run } for a branch that can be tripped or restored. */
export function tripAction(grid, element) {
  if (element.kind !== "branch" || !grid.branches.in_service[element.index]) return null;
  const label = grid.branches.label[element.index];
  return {
    text: currentPlace().trip.includes(label) ? "Restore" : "Trip",
    run: () => toggleTrip(label),
  };
}

/** A grid that cannot have a power flow still has its new ranking, and the outcome says why. */
export async function loadOutcome({ info, signal }, tripped) {
  try {
    return await get(
      `${gridPath(info.name)}/outage`,
      { version: info.version, out_branch: tripped },
      signal,
    );
  } catch (error) {
    if (error.status !== 422) throw error;
    return {
      status: "unsolved",
      reason: error.message,
      overloads: [],
      base_overloads: [],
      cut_off_buses: [],
    };
  }
}

export function restoreAllButton() {
  return button("Restore all", () => go({ trip: [] }));
}

function unratedNote({ branches: { rating_mva, in_service } }) {
  const count = rating_mva.filter((rating, branch) => in_service[branch] && !rating).length;
  return count
    ? [`Without a rating, so that no overload can show: ${counted(count, "branch", "branches")}.`]
    : [];
}

export function tripChips(labels) {
  return labels.map((label) =>
    button(`${label} ×`, () => toggleTrip(label), {
      class: "chip",
      "aria-label": `Restore ${label}`,
    }),
  );
}

/** The `trip` of a ranking view. */
export function tripOf(grid, tripped, outcome, rows) {
  const loaded = ({ branch, loading }) =>
    branchLink(branch, h(loading > 1 ? "span.overload" : "span", {}, percent(loading, 1)));
  const riser = (row) =>
    branchLink(
      grid.branches.label[row.row - 1],
      `+${short(row.gain)}, rank ${number(row.rank + row.rise)} → ${number(row.rank)}`,
    );
  const risers = rows.branches
    .filter((row) => row.gain > 1e-9 * row.score)
    .sort((a, b) => b.gain - a.gain)
    .slice(0, MOST_RISERS);
  // A base overload that the trip adds much to is among its own overloads.
  const blamed = new Set(outcome.overloads.map((each) => each.branch));
  const already = outcome.base_overloads.filter((each) => !blamed.has(each.branch));
  const overloads = [...outcome.overloads, ...already.filter((each) => each.loading > 1)];
  const panel = h(
    "section.trip",
    { "aria-label": "Effects of the trip", tabindex: 0 },
    h(
      "div.line",
      {},
      h("h2", {}, "Tripped ", tripChips(tripped), " ", dcStatusOf(outcome.status)),
      restoreAllButton(),
    ),
    h(
      "dl",
      {},
      listed("Overloads", outcome.overloads, loaded),
      listed("Overloaded already", already, loaded),
      consequencesOf(overloads.length ? { ...outcome, worst_branch: "" } : outcome),
      listed("Rose most", risers, riser),
    ),
    notesOf([...(outcome.notes ?? []), ...unratedNote(grid)]),
  );
  return { panel, outage: { tripped, overloads, cutOff: outcome.cut_off_buses } };
}
