// The card under the list: all about the chosen outage, base case or element.

import { button, h } from "../common/dom.js";
import { facts, number, percent } from "../common/format.js";
import { adjust } from "../common/place.js";
import { listed, lossOf, statusOf, term } from "../views/parts.js";
import { actionButton } from "../views/ranking.js";
import { elementKey } from "./findings.js";
import { figureOf, kvOf, outageStatus, sentence, stateOf, valuesOf } from "./words.js";

function link(text, select, ...after) {
  const onclick = () => adjust({ select, remedy: "" });
  return h("span.item", {}, button(text, onclick, { class: "link" }), " ", after);
}

function top(title, details, status, action) {
  return h(
    "div.line",
    {},
    h("h2", {}, title, " ", h("span.muted", {}, details), " ", status),
    action && actionButton(action),
  );
}

function violationTerm(violation) {
  const { kind, element, name, unit, base_loading } = violation;
  const { before, after, limit, loading } = valuesOf(violation);
  const change = (from, to) => (violation.before == null ? to : `${from} → ${to}`);
  return term(
    sentence(element),
    facts(
      name,
      `${change(before, after)} ${unit}`,
      `${kind === "voltage_drop" ? "may fall to" : "limit"} ${limit} ${unit}`,
      loading && change(percent(base_loading, 1), loading),
    ),
  );
}

function cutOffTerms(row) {
  return [
    lossOf(row) && term("Lost", lossOf(row)),
    listed("Cut off", row.cut_off_buses, (id) => link(`bus ${id}`, `bus ${id}`)),
  ];
}

export function outageCard({ outage, violation }, summary, action) {
  const details = facts(outage.name, kvOf(outage.kv));
  const caveat = outage.status === "unsolved" && " It may be a voltage collapse.";
  return [
    top(`Loss of ${outage.outage}`, details, outageStatus(outage.status, summary), action),
    h(
      "dl",
      {},
      outage.reason && term(sentence(outage.status), `${sentence(outage.reason)}.`, caveat),
      violation && violationTerm(violation),
      cutOffTerms(outage),
    ),
  ];
}

export function baseCard({ violation }, { base }) {
  return [
    top("Base case", "before any outage", statusOf(base.status)),
    h("dl", {}, violation ? violationTerm(violation) : balanceTerms(base), cutOffTerms(base)),
  ];
}

export function balanceTerms(
  { generation_mw, load_mw, losses_mw, imbalance_mw, near_limits },
  mostNamed,
) {
  const balance = facts(
    `generation ${number(generation_mw)} MW`,
    `load ${number(load_mw)} MW`,
    `losses ${number(Math.abs(losses_mw))} MW`,
    `units ${number(Math.abs(imbalance_mw))} MW ${imbalance_mw < 0 ? "below" : "above"} schedule`,
  );
  return [
    term("Balance", balance),
    listed("Near a limit", near_limits, (each) => link(stateOf(each), elementKey(each)), mostNamed),
  ];
}

/** `reading` is the element's flow or voltage before any outage. */
export function elementCard(element, findings, reading, action) {
  const own = findings.outages.get(element.key.replace(/^branch /, ""));
  const troubles = findings.elements.get(element.key)?.members ?? [];
  const trouble = ({ key, violation }) =>
    link(violation.outage || "base case", key, h("span.overload", {}, figureOf(violation)));
  return [
    top(element.title, element.details, null, action),
    h(
      "dl",
      {},
      reading && term("Base case", reading),
      own &&
        term(
          "If it trips",
          link("Show", own.key, outageStatus(own.outage.status, findings.summary)),
        ),
      listed("Past its limit in", troubles, trouble),
    ),
  ];
}
