// The list of violations: a heading for each group, and a row for each violation.

import { h } from "../common/dom.js";
import { counted, facts, number } from "../common/format.js";
import { statusOf } from "../views/parts.js";
import { KINDS, cutOffOf, headingOf, kvOf, outageStatus, sentence, valuesOf } from "./words.js";

const FOLDED_MEMBERS = 6;

/** `tagOf(violation)` may give the state of its alarm. */
export function columnsOf(isByElement, tagOf) {
  const column = (title, width, cell, more) => ({ title, width, cell, ...more });
  const value = (title, width, field, hint, isBold) => {
    const cell = ({ violation }) =>
      h(isBold ? "strong.overload" : "span", {}, valuesOf(violation)[field]);
    return column(title, width, cell, { numeric: true, hint });
  };
  const [subject, name, kv] = isByElement
    ? [
        ({ outage }) => outage?.outage ?? h("strong", {}, "Base case"),
        ({ outage }) => outage?.name,
        ({ outage }) => outage?.kv,
      ]
    : ["element", "name", "kv"].map((field) => (row) => row.violation[field]);
  const figures = [
    value("Before", "58px", "before", "Before the outage"),
    value("After", "68px", "after", "After the outage. In the base case: now", true),
    value("Limit", "58px", "limit", "The base case is held to rating A and the normal voltages"),
    column("", "42px", ({ violation }) => violation.unit),
    value("Loading", "68px", "loading", "The value after, as a share of the rating", true),
  ];
  return [
    column("Violation", "104px", ({ violation }) => KINDS[violation.kind]),
    column(
      isByElement ? "Outage" : "Element",
      isByElement ? "minmax(124px, 3fr)" : "minmax(100px, 2fr)",
      subject,
    ),
    column("Name", "minmax(0, 4fr)", name),
    column("kV", "42px", (row) => (kv(row) ? Number(kv(row).toFixed(1)) : ""), { numeric: true }),
    ...figures,
    tagOf && column("Alarm", "62px", ({ violation }) => tagOf(violation)),
  ].filter(Boolean);
}

/** A long group shows its worst few, until one of the others is chosen. */
export function rowsOf(groups, summary, isUnfolded, tagOf) {
  return groups.flatMap((group) => {
    const { key, members } = group;
    const across = () => groupHeading(group, summary, tagOf);
    const heading = {
      key,
      style: "group",
      across,
      headed: Math.min(members.length, FOLDED_MEMBERS),
    };
    const hidden = foldedOf(group);
    if (!hidden.length || isUnfolded(group)) return [heading, ...members];
    const more = { key: hidden[0].key, across: () => `Show ${number(hidden.length)} more…` };
    return [heading, ...members.slice(0, FOLDED_MEMBERS), { ...more, style: "more" }];
  });
}

export function foldedOf({ members }) {
  return members.length > FOLDED_MEMBERS + 1 ? members.slice(FOLDED_MEMBERS) : [];
}

export function groupHeading({ outage, element, members }, summary, tagOf) {
  if (element) {
    const causes = new Set(members.map(({ violation }) => violation.outage));
    const isNow = causes.delete("");
    return headingOf(
      sentence(element.element),
      facts(element.name, kvOf(element.kv)),
      facts(isNow && "base case", causes.size > 0 && counted(causes.size, "outage")),
    );
  }
  if (!outage)
    return headingOf(
      "Base case",
      "before any outage",
      h("span", {}, cutOffOf(summary.base)),
      !members.length && statusOf(summary.base.status),
    );
  return headingOf(
    `Loss of ${outage.outage}`,
    facts(outage.name, kvOf(outage.kv)),
    h("span", {}, cutOffOf(outage)),
    !members.length && outageStatus(outage.status, summary),
    outage.status === "unsolved" && tagOf?.({ kind: "unsolved", element: outage.outage }),
  );
}
