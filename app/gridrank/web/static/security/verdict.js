// The line above the drawing: the verdict, the base case's state, and how old the data is.

import { h, refill } from "../common/dom.js";
import { counted, facts, number, percent } from "../common/format.js";
import { cutOffOf, stateOf } from "./words.js";

const NARROWING = /^(outage|monitor)_|^contingencies$/;
const USUAL_OUTAGES = ["branches", "generators", "hvdc"];
const LEAST_IMBALANCE = 0.01; // of the load
const DOUBTS = ["imbalance", "stale_injections"];

/** A cell is { tone, title, text }, where the tone is "bad", "doubt", "good" or none. */
export class VerdictLine {
  node = h("div.verdict", { role: "group", "aria-label": "Verdict" });

  /** Only what changed is replaced, since the age changes under the pointer every second. */
  show(cells = []) {
    const nodes = cells.filter(Boolean).map(cellNode);
    if (nodes.length !== this.node.children.length) return refill(this.node, nodes);
    nodes.forEach((node, place) => {
      const old = this.node.children[place];
      if (node.isEqualNode(old)) return;
      old.className = node.className;
      refill(old, [...node.children]);
    });
  }
}

const SIGNS = { bad: "▲ ", doubt: "◆ ", good: "✓ " };

export function cellNode({ tone, title, text, action, isWide }, place) {
  return h(
    tone ? `div.${tone}` : "div",
    { role: place === 0 ? "status" : null, "data-wide": isWide },
    h("strong", {}, h("span", { "aria-hidden": true }, SIGNS[tone]), title),
    h("p", {}, text, action && [" ", action]),
  );
}

/**
 * The one place that may call a grid secure. `isStale` says that the data may no longer hold, and
 * `isStudy` that the user changed the grid or the rules.
 */
export function verdictOf(grid, findings, { isStale, isStudy } = {}) {
  const { summary } = findings;
  const { counts, base, model } = summary;
  const total = Object.values(counts).reduce((sum, count) => sum + count);
  const worst = findings.byOutage("violation").find((group) => group.outage)?.members[0];
  const text = facts(
    counts.unsolved > 0 && `${counted(counts.unsolved, "outage")} without a solution`,
    `${counts.violation ? number(counts.violation) : "none"} of ${counted(total, "outage")} ${counts.violation === 1 ? "breaks" : "break"} a ${base.violations.length ? "further " : ""}limit`,
    worst && `worst ${stateOf(worst.violation)}`,
    counts.islanding > 0 && `${number(counts.islanding)} islanding`,
    counts.unchecked > 0 && `${number(counts.unchecked)} unchecked`,
  );
  findings.isPartial ??= isPartial(grid, summary);
  const [tone, title] = judged(summary, total, findings.isPartial);
  const isCalm = tone !== "bad";
  return {
    tone: isCalm && (isStale || isStudy) ? "doubt" : tone,
    title: [
      isStudy && "Study:",
      isStale && isCalm ? "Not known: the data is out of date" : title,
      model === "dc" && "(DC only)",
    ]
      .filter(Boolean)
      .join(" "),
    text: summary.ac_failure ? `In DC, ${text}` : isStale ? `Last known: ${text}` : text,
  };
}

function judged({ ac_failure, base, counts, model, warnings = [] }, total, isPartial) {
  if (ac_failure) return ["bad", "No AC solution"];
  if (base.violations.length) return ["bad", "Not secure, even before an outage"];
  if (counts.unsolved || counts.violation) return ["bad", "Not N-1 secure"];
  if (base.status === "islanding") return ["bad", "Part of the grid is cut off"];
  if (!total || counts.unchecked || base.status === "unchecked")
    return ["doubt", "Not checked in full"];
  if (warnings.some(({ kind }) => DOUBTS.includes(kind))) return ["doubt", "The data is in doubt"];
  if (model === "dc") return ["doubt", "No overload. Voltages not checked"];
  if (isPartial) return ["doubt", "No violation in what was checked"];
  if (counts.islanding) return ["doubt", "No violation, but outages cut off buses"];
  return ["good", "N-1 secure"];
}

/** Whether some branches have no rating, or the options leave out or let pass more than usual. */
function isPartial(grid, { options, without, rated_branches, threshold, reactive_limits }) {
  const isSet = (value) => value != null && value.length !== 0;
  const out = new Set(grid.sitesOf(without).branches);
  const { in_service, label } = grid.branches;
  return (
    rated_branches < label.filter((each, row) => in_service[row] && !out.has(each)).length ||
    threshold > 1 ||
    !reactive_limits ||
    USUAL_OUTAGES.some((kind) => !(options.outages ?? USUAL_OUTAGES).includes(kind)) ||
    Object.entries(options).some(([name, value]) => NARROWING.test(name) && isSet(value))
  );
}

export function baseCellOf({ base, model, ac_failure, warnings = [] }) {
  const { violations, near_limits, imbalance_mw, load_mw } = base;
  const isUnbalanced = Math.abs(imbalance_mw) > LEAST_IMBALANCE * load_mw;
  const isInDoubt = warnings.some(({ kind }) => DOUBTS.includes(kind));
  const [tone, state] = ac_failure
    ? ["bad", "no AC solution"]
    : {
        violation: ["bad", counted(violations.length, "violation")],
        islanding: ["bad", "part is cut off"],
        unchecked: ["doubt", "loadings not checked"],
        secure:
          model === "dc"
            ? ["doubt", "no overload in DC"]
            : isInDoubt
              ? ["doubt", "data in doubt"]
              : [null, "within limits"],
      }[base.status];
  const text = facts(
    cutOffOf(base),
    isUnbalanced && `${number(Math.abs(imbalance_mw))} MW out of balance`,
    violations.length > 0
      ? stateOf(violations[0])
      : base.max_loading != null && `loading up to ${percent(base.max_loading, 1)}`,
    model === "ac" &&
      base.min_voltage_pu != null &&
      `${number(base.min_voltage_pu, 3)} to ${number(base.max_voltage_pu, 3)} pu`,
    near_limits.length > 0 && `${number(near_limits.length)} near a limit`,
  );
  return { tone, title: `Base case: ${state}`, text: ac_failure ? `In DC, ${text}` : text };
}
