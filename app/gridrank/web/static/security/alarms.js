// A watch's alarms as a list: the new ones first, and then those acknowledged and cleared.

import { h } from "../common/dom.js";
import { clock, counted, facts, number } from "../common/format.js";
import { term } from "../views/parts.js";
import { KINDS, amount, headingOf } from "./words.js";

const TAGS = { raised: "NEW", worsened: "WORSE", acknowledged: "ack", cleared: "cleared" };
const JUST_CLEARED_MS = 15 * 60_000;

export const isNew = ({ state }) => state === "raised" || state === "worsened";
const kindOf = ({ kind }) => KINDS[kind] ?? "No solution";
const tagOf = ({ state }) => h(`span.tag.${state}`, { title: state }, TAGS[state]);

const sinceOf = (alarm) =>
  clock(isNew(alarm) ? alarm.changed_at : (alarm.cleared_at ?? alarm.raised_at), true);

function causeOf({ kind, in_base_case, outage }) {
  if (!(kind in KINDS)) return "";
  return in_base_case ? [h("strong", {}, "now"), outage && `, ${outage}`] : outage;
}

const figure = (title, field) => ({
  title,
  width: "90px",
  numeric: true,
  cell: ({ alarm }) => alarm[field] != null && amount(alarm[field], alarm.unit),
});

export const ALARM_COLUMNS = [
  { title: "State", width: "74px", cell: ({ alarm }) => tagOf(alarm) },
  { title: "Since", width: "74px", cell: ({ alarm }) => sinceOf(alarm) },
  { title: "Alarm", width: "104px", cell: ({ alarm }) => kindOf(alarm) },
  {
    title: "Element",
    width: "minmax(0, 9fr)",
    cell: ({ alarm }) => facts(alarm.element, alarm.name),
  },
  {
    title: "When",
    hint: "The worst outage. Now: the limit is passed before any outage",
    width: "minmax(0, 5fr)",
    cell: ({ alarm }) => causeOf(alarm),
  },
  figure("Worst", "value"),
  figure("Limit", "limit"),
];

/** An alarm that is about no element has a sentence in place of the columns. */
function rowOf(alarm) {
  const across = () => [
    h("span.tag-cell", {}, tagOf(alarm)),
    sinceOf(alarm),
    h("span.details.plain", { title: alarm.message }, alarm.message),
  ];
  return { key: `alarm ${alarm.id}`, alarm, style: alarm.state, across: !alarm.element && across };
}

export class Alarms {
  /** `open` and `cleared` are the server's lists, and `nowMs` is the time by its clock. */
  constructor(open, cleared, nowMs) {
    const isRecent = (alarm) => nowMs - Date.parse(alarm.cleared_at) < JUST_CLEARED_MS;
    this.unlisted = open.total - open.items.length;
    this.new = open.items.filter(isNew);
    this.acknowledged = open.items.filter((alarm) => !isNew(alarm));
    this.justCleared = cleared.items.filter(isRecent);
    this.open = new Map(open.items.map((alarm) => [`${alarm.kind} ${alarm.element}`, alarm]));
    this.rows = [
      ["New", this.new],
      ["Just cleared", this.justCleared],
      ["Acknowledged", this.acknowledged],
      ["Cleared earlier", cleared.items.filter((alarm) => !isRecent(alarm))],
    ].flatMap(([title, alarms]) => {
      const across = () => headingOf(title, number(alarms.length));
      return alarms.length ? [{ key: title, style: "group", across }, ...alarms.map(rowOf)] : [];
    });
  }

  /** The open alarm of a violation. */
  of({ kind, element }) {
    return this.open.get(`${kind} ${element}`);
  }

  tagOf = (violation) => this.of(violation) && tagOf(this.of(violation));

  /** A cell of the verdict line. */
  cell() {
    const openCount = this.open.size + this.unlisted;
    const text = facts(
      this.acknowledged.length > 0 && `${number(this.acknowledged.length)} acknowledged`,
      this.justCleared.length > 0 && `${number(this.justCleared.length)} just cleared`,
      this.unlisted > 0 && `${number(this.unlisted)} more open`,
    );
    if (this.new.length) return { tone: "bad", title: counted(this.new.length, "new alarm"), text };
    return { tone: openCount ? "doubt" : null, title: counted(openCount, "open alarm"), text };
  }
}

export function alarmCard(alarm) {
  const times = facts(
    `raised ${clock(alarm.raised_at)}`,
    alarm.state === "worsened" && `worsened ${clock(alarm.changed_at)}`,
    alarm.acknowledged_at && `acknowledged ${clock(alarm.acknowledged_at)}`,
    alarm.cleared_at && `cleared ${clock(alarm.cleared_at)}`,
  );
  return [
    h("h2", {}, tagOf(alarm), " ", alarm.message),
    h("dl", {}, term("Times", times), alarm.note && term("Note", alarm.note)),
  ];
}
