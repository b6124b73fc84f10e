// The report as one document, which is also what gets printed.

import { h } from "../common/dom.js";
import { counted, facts, score } from "../common/format.js";
import { pictureOf } from "../map/picture.js";
import { scoreShading, stateShading } from "../map/shading.js";
import { balanceTerms } from "../security/card.js";
import { groupHeading } from "../security/list.js";
import { REMEDY_CAVEAT, remedyTags, wholeInstruction } from "../security/remedies.js";
import { marksAfter, violationMarks } from "../security/state.js";
import { baseCellOf, cellNode, verdictOf } from "../security/verdict.js";
import { notesOn } from "../security/view.js";
import { KINDS, cutOffOf, rulesOf, sentence } from "../security/words.js";
import { notesOf, sizeOf } from "../views/parts.js";
import { hourName, hoursSections } from "./hours.js";
import { FIGURE_HEADINGS, figuresOf, firstOf, line, loneLine, section } from "./tables.js";

const MOST_GROUPS = 300;
const MOST_MEMBERS = 20;
const MOST_OTHER_OUTAGES = 25;
const MOST_CENTRAL = 10;

/** `about` has the grid's `name`, `size`, `notes`, `written` and `made_by`. */
export function documentOf({ about, grid, rankings, findings, source, hours, whyNoSecurity }) {
  const security = findings
    ? securitySections(grid, findings, source, about.notes)
    : [
        h("p.warning", {}, `Security was not assessed: ${whyNoSecurity}`),
        pictureOf(grid, scoreShading(grid, rankings), {}, "Betweenness"),
      ];
  return h(
    "article.document",
    {},
    h("h1", {}, `Security report: ${about.name}`),
    h(
      "p.muted",
      {},
      facts(
        `Written ${about.written}`,
        about.made_by,
        sizeOf(about.size),
        about.synthetic && "synthetic grid",
      ),
    ),
    hours && hoursSections(hours),
    hours?.shown && h("h1.part", {}, `The worst hour with a solution: ${hourName(hours.shown)}`),
    security,
    centralSection(grid, rankings.branches),
  );
}

function securitySections(grid, findings, source, gridNotes) {
  const { summary } = findings;
  const worst = [...findings.elements.values()].map(({ members }) => worstOf(members));
  const marks = { ...marksAfter(grid, findings), ...violationMarks(worst) };
  return [
    h("p.muted", {}, rulesOf(summary)),
    h("div.verdict", {}, [verdictOf(grid, findings), baseCellOf(summary)].map(cellNode)),
    h("dl", {}, balanceTerms(summary.base, MOST_MEMBERS)),
    notesOf([...notesOn(findings), ...gridNotes]),
    pictureOf(
      grid,
      stateShading(grid, source.state().value, "loading"),
      marks,
      "The base case by loading. Marked: each element past a limit, with its worst value in any case.",
    ),
    violationSection(findings, source),
    elementSection(findings, worst),
    outageSection(
      findings,
      "islanding",
      "Outages that cut off buses, without a violation",
      cutOffOf,
    ),
    outageSection(findings, "unchecked", "Outages that were not checked", (row) => row.reason),
  ];
}

function worstOf(members) {
  return members
    .map(({ violation }) => violation)
    .reduce((a, b) => (b.severity > a.severity ? b : a));
}

function violationSection(findings, source) {
  const { summary } = findings;
  const groups = findings
    .byOutage()
    .filter(({ outage }) => !outage || ["unsolved", "violation"].includes(outage.status));
  const across = (kind, ...content) =>
    h(`tr.${kind}`, {}, h("td", { colspan: 8 }, h("div", {}, content)));
  const body = (group) => {
    const { outage, members } = group;
    const { value: remedies = [] } = source.remedies(outage);
    const rest = members.length - MOST_MEMBERS;
    return h(
      "tbody",
      {},
      across("group", groupHeading(group, summary)),
      outage?.reason && across("aside", `${sentence(outage.reason)}.`),
      members
        .slice(0, MOST_MEMBERS)
        .map(({ violation }) =>
          line([KINDS[violation.kind], violation.element, violation.name], figuresOf(violation)),
        ),
      rest > 0 && across("aside", `and ${counted(rest, "milder violation")}`),
      remedies.map((remedy) =>
        across(
          "advice",
          h("span.muted", {}, `Remedy ${remedy.rank}`),
          remedyTags(remedy, summary.model),
          h("span", {}, wholeInstruction(remedy)),
        ),
      ),
    );
  };
  const total = summary.counts.unsolved + summary.counts.violation;
  const remark = [
    firstOf(groups.slice(0, MOST_GROUPS).filter(({ outage }) => outage).length, total, "outages"),
    "A loading is a share of the rating: of rating A in the base case.",
    source.remedied === 0
      ? "Remedies were not sought."
      : source.remedied < total &&
        `Remedies were sought for the ${counted(source.remedied, "worst outage")} only.`,
    source.remedied > 0 && `The remedies of an outage are alternatives. ${REMEDY_CAVEAT}`,
  ];
  const headings = [["Violation", "Element", "Name"], FIGURE_HEADINGS];
  return section(
    "Violations, by outage",
    remark.filter(Boolean).join(" "),
    headings,
    groups.slice(0, MOST_GROUPS).map(body),
  );
}

function elementSection({ elements }, worst) {
  const lines = [...elements.values()].slice(0, MOST_GROUPS).map(({ members }, place) => {
    const { element, name, kind, outage } = worst[place];
    const causes = new Set(members.map(({ violation }) => violation.outage).filter(Boolean));
    return loneLine(
      [element, name, KINDS[kind], outage || "base case"],
      [...figuresOf(worst[place]), causes.size],
    );
  });
  const headings = [
    ["Element", "Name", "Violation", "Worst in"],
    [...FIGURE_HEADINGS, "Outages"],
  ];
  const remark = firstOf(lines.length, elements.size, "elements");
  return section("Violations, by element", remark, headings, lines);
}

function outageSection(findings, status, title, effectOf) {
  const outages = findings.byOutage(status).flatMap(({ outage }) => outage ?? []);
  const bodies = outages
    .slice(0, MOST_OTHER_OUTAGES)
    .map((row) => loneLine([row.outage, row.name, effectOf(row)]));
  const remark = firstOf(bodies.length, findings.summary.counts[status], "outages");
  return section(title, remark, [["Outage", "Name", "Effect"]], bodies);
}

function centralSection(grid, { items, weight }) {
  const bodies = items
    .slice(0, MOST_CENTRAL)
    .map(({ row, rank, score: value }) =>
      loneLine([grid.branches.label[row - 1], grid.route(row - 1)], [rank, score(value)]),
    );
  const remark = `By ${weight}. This ranks the grid's structure, and is no verdict on security.`;
  return section(
    "The most central branches",
    remark,
    [
      ["Branch", "Between"],
      ["Rank", "Score"],
    ],
    bodies,
  );
}
