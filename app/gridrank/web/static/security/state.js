// What the drawing shows of one state: the base case, an outage, or an outage with a remedy.

import { facts, number, percent } from "../common/format.js";
import { isVoltage } from "./words.js";

/** What an outage's row trips, each named as an outage of its own. */
export function partsOf({ branches, generators, buses, hvdc_links, loads, shunts }) {
  const worded = (word, names) => names.map((name) => `${word} ${name}`);
  return [
    branches,
    worded("generator", generators),
    worded("bus", buses),
    worded("hvdc", hvdc_links),
    worded("load", loads),
    worded("shunt", shunts),
  ].flat();
}

/** The `outage` of the map, for an outage's row or else the base case. */
export function marksAfter(grid, findings, outage) {
  const { base, without } = findings.summary;
  const [lost, planned] = [grid.sitesOf(outage ? partsOf(outage) : []), grid.sitesOf(without)];
  return {
    tripped: lost.branches,
    trippedAt: lost.buses,
    planned: planned.branches,
    plannedAt: planned.buses,
    cutOff: (outage ?? base).cut_off_buses,
    ...violationMarks(findings.violationsAfter(outage)),
  };
}

/** The elements that some outage takes past a limit, so that the base case shows where to look. */
export function riskMarks({ elements }) {
  const troubled = [...elements.values()].filter(({ members }) =>
    members.some((each) => each.outage),
  );
  const named = (word) =>
    troubled.filter(({ key }) => key.startsWith(word)).map(({ key }) => key.slice(word.length));
  return { atRisk: named("branch "), atRiskAt: named("bus ") };
}

export function violationMarks(violations) {
  return {
    overloads: violations
      .filter(({ kind }) => kind === "overload")
      .map(({ element, loading }) => ({ branch: element, loading })),
    voltages: violations
      .filter(({ kind }) => isVoltage(kind))
      .map(({ element, kind, after }) => ({
        bus: element.slice("bus ".length),
        isHigh: kind === "high_voltage",
        pu: after,
      })),
  };
}

/** An element's flow or voltage in a state, in a line. */
export function readingOf(grid, state, { kind, index, buses }) {
  if (kind === "bus") {
    const pu = state.voltage_pu[index];
    if (pu == null) return "Not energised";
    return state.model === "dc" ? "No voltage in DC" : `${number(pu, 3)} pu`;
  }
  const [mw, loading] = [state.from_mw[index], state.loading[index]];
  if (mw == null) return "Carries nothing";
  const [from, to] = (mw < 0 ? buses.toReversed() : buses).map((bus) => grid.buses.id[bus]);
  return facts(
    `${number(Math.abs(mw), 1)} MW from ${from} to ${to}`,
    loading != null && `${percent(loading, 1)} of rating ${state.rating.toUpperCase()}`,
  );
}
