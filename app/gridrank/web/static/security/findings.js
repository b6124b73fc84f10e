// An assessment's violations in groups: by outage or by element, the worst first.

export const STATUSES = ["unsolved", "violation", "islanding", "unchecked", "secure"];
export const BASE_KEY = "base case";

export const outageKey = (name) => `outage ${name}`;

/** The key of a violation's element on the drawing. */
export function elementKey({ kind, element }) {
  return kind === "overload" ? `branch ${element}` : element;
}

/**
 * An entry is what a row stands for, and has a `key`. A group has its `members`, and an `outage`
 * row, an `element` (its worst violation) or neither, for the base case. A member has its
 * `violation`, and the `outage` row unless it is the base case's.
 */
export class Findings {
  constructor({ summary, outages, violations }) {
    Object.assign(this, { summary, listedViolations: violations.length });
    const groups = outages.map((outage) => ({
      key: outageKey(outage.outage),
      outage,
      members: [],
    }));
    this.base = { key: BASE_KEY, members: [] };
    this.outages = new Map(groups.map((group) => [group.outage.outage, group]));
    this.elements = new Map();
    this.entries = new Map([this.base, ...groups].map((group) => [group.key, group]));
    // What is broken now comes before what might be.
    for (const violation of [...summary.base.violations, ...violations]) this.add(violation);
  }

  add(violation) {
    const { kind, element, outage: name } = violation;
    const cause = this.outages.get(name);
    const key = `${kind} at ${element}${name && ` after ${name}`}`;
    const member = { key, violation, outage: cause?.outage };
    if (name && !cause) return; // its outage lies beyond the rows that were fetched
    const at = elementKey(violation);
    if (!this.elements.has(at)) this.elements.set(at, { key: at, element: violation, members: [] });
    (cause ?? this.base).members.push(member);
    this.elements.get(at).members.push(member);
    this.entries.set(key, member);
  }

  /** The groups of one status, or else all that is not secure. */
  byOutage(status) {
    const fits = (each) => (status ? each === status : each !== "secure");
    const groups = [...this.outages.values()].filter(({ outage }) => fits(outage.status));
    const { status: baseStatus } = this.summary.base;
    return baseStatus !== "secure" && fits(baseStatus) ? [this.base, ...groups] : groups;
  }

  /** An outage without a solution troubles no known element, and must not drop from sight. */
  byElement() {
    return [...this.byOutage("unsolved"), ...this.elements.values()];
  }

  /** The violations after an outage, or before any if there is none. */
  violationsAfter(outage) {
    const group = outage ? this.outages.get(outage.outage) : this.base;
    return group.members.map((member) => member.violation);
  }
}
