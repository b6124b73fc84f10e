// An outage's remedies, and how one looks on the drawing. Nothing here changes the grid.

import { button, h } from "../common/dom.js";
import { loadingText, number } from "../common/format.js";
import { adjust } from "../common/place.js";
import { elementKey } from "./findings.js";
import { isVoltage } from "./words.js";

export const REMEDY_CAVEAT =
  "Steady-state advice: no stability, protection or switching angle is judged.";
const TOLERANCE = 5e-5; // a report rounds its loadings and voltages

/** What a remedy achieves. Shedding is never hidden behind "cures". */
export function remedyTags({ result, shed_mw }, model) {
  const outcome = { cured: "cures", relieved: "only relieves", none: "none found" }[result];
  const isSure = result === "cured" && model === "ac";
  return h(
    "span.outcome",
    {},
    h(isSure ? "span.good" : "span.caution", {}, outcome, model === "dc" && " in DC"),
    shed_mw > 0 && h("span.overload", {}, `sheds ${number(shed_mw, 1)} MW`),
  );
}

/** The instruction of a long remedy leaves out its lesser actions, which must still be taken. */
export function wholeInstruction({ instruction, actions }) {
  const told = instruction.toLowerCase();
  const rest = actions.filter((action) => !told.includes(action.toLowerCase()));
  return rest.length ? `${instruction}. The others: ${rest.join(". ")}.` : instruction;
}

/** A remedy goes by what it touches: its rank and its MW change with every version of the grid. */
export function remedyName({ patch }) {
  const touched = ([table, changes]) => `${table} ${changes.map(({ row }) => row).join(" ")}`;
  return Object.entries(patch).map(touched).join(" ");
}

export function remedyNamed(remedies, name) {
  return remedies?.find((each) => each.result !== "none" && remedyName(each) === name);
}

/** Gives the list as a `node`, and the remedy that is `previewed`, if any. */
export function remediesOf(source, outage, model, place) {
  const answer = source.remedies(outage);
  const remedies = answer?.value ?? [];
  const previewed = remedyNamed(remedies, place.remedy);
  const choice = (remedy) => {
    const isShown = remedy === previewed;
    const text = isShown ? wholeInstruction(remedy) : remedy.instruction;
    const content = [remedyTags(remedy, model), h("span", {}, text)];
    if (remedy.result === "none") return h("div.choice", {}, content);
    return button(content, () => adjust({ remedy: isShown ? "" : remedyName(remedy) }), {
      class: "choice",
      "aria-pressed": isShown,
    });
  };
  const hasOne = remedies.some(({ result }) => result !== "none");
  const hint = answer ? hasOne && "Choose one to preview it. Nothing is applied." : "Searching…";
  const node = h(
    "div.remedies",
    { role: "group", "aria-label": "Remedies" },
    h("p", {}, h("strong", {}, "Remedies "), h("span.muted", {}, answer?.error ?? hint)),
    remedies.map(choice),
    hasOne && h("p.account", {}, REMEDY_CAVEAT),
  );
  return { node, previewed };
}

/** Where a remedy acts. Its patch changes a bus only to shed its load. */
function actionMarks({ patch: { branches = [], buses = [] }, buses: moved }, grid) {
  const verbOf = ({ in_service }) => ({ true: "close", false: "open" })[in_service] ?? "shift";
  return {
    switched: branches.map((each) => ({
      branch: grid.branches.label[each.row - 1],
      text: verbOf(each),
    })),
    adjusted: moved,
    shed: buses.map(({ row }) => grid.buses.id[row - 1]),
  };
}

/**
 * An outage's marks with a remedy's actions, and its violations as they stand in that `state`.
 * What stays past its limit is marked so, even where the rules do not blame the outage for it.
 */
export function marksWith(marks, remedy, violations, { grid, state, threshold }) {
  const now = { overloads: [], voltages: [], easedBranches: [], easedBuses: [] };
  for (const violation of state ? violations : []) {
    const { kind, element, limit } = violation;
    const index = grid.find(elementKey(violation))?.index;
    const [loading, pu] = [state.loading[index], state.voltage_pu[index]];
    if (kind === "overload" && loading != null) {
      if (loading > threshold + TOLERANCE) now.overloads.push({ branch: element, loading });
      else now.easedBranches.push({ branch: element, text: loadingText(loading) });
    } else if (isVoltage(kind) && pu != null) {
      const [bus, isHigh] = [grid.buses.id[index], kind === "high_voltage"];
      if ((isHigh ? pu - limit : limit - pu) > TOLERANCE) now.voltages.push({ bus, isHigh, pu });
      else now.easedBuses.push({ bus, text: `${number(pu, 3)} pu` });
    }
  }
  return { ...marks, ...actionMarks(remedy, grid), ...now };
}
