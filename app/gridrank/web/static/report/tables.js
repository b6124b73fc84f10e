// The plain tables of the document, which run over pages.

import { h } from "../common/dom.js";
import { number } from "../common/format.js";
import { valuesOf } from "../security/words.js";

/** A table under a title, or nothing if it has no `bodies`. The `figures` head the last columns. */
export function section(title, remark, [texts, figures = []], bodies) {
  const heads = (tag, titles) => titles.map((text) => h(tag, { scope: "col" }, text));
  const head = h("tr", {}, heads("th", texts), heads("th.numeric", figures));
  return (
    bodies.length > 0 && [
      h("h2", {}, title),
      remark && h("p.muted.remark", {}, remark),
      h("table", { "aria-label": title }, h("thead", {}, head), bodies),
    ]
  );
}

export function line(texts, figures = []) {
  const cells = (tag, contents) => contents.map((content) => h(tag, {}, content));
  return h("tr", {}, cells("td", texts), cells("td.numeric", figures));
}

/** A line that is a body of its own, so that a page may end after it. */
export const loneLine = (texts, figures) => h("tbody", {}, line(texts, figures));

export const FIGURE_HEADINGS = ["kV", "Before", "After", "Limit", "Loading"];

export function figuresOf(violation) {
  const { before, after, limit, loading } = valuesOf(violation);
  const bold = (text) => h("strong.overload", {}, text);
  const kv = violation.kv && Number(violation.kv.toFixed(1));
  return [kv, before, bold(after), `${limit} ${violation.unit}`, bold(loading)];
}

export function firstOf(shown, total, what) {
  return shown < total && `The worst ${number(shown)} of ${number(total)} ${what}.`;
}
