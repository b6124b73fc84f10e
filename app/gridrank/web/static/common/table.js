// A sortable table that only builds the rows in sight, so its length does not matter.

import { button, fill, h } from "./dom.js";

const ROW_PX = 28;
const SPARE_ROWS = 6;
const collator = new Intl.Collator("en", { numeric: true });

/**
 * A column is { title, width, value(row), cell?(row), numeric?, descending?, hint? }.
 * It sorts by `value`, and shows `cell` if it has one. Without a `value` in the first column, the
 * rows keep their order. A row is chosen by its `key`. It may have a `style`, which is a class,
 * `across()`, which fills its whole width in place of the cells, and a count of rows `headed` by it.
 */
export class Table {
  constructor(label, onChoose) {
    this.onChoose = onChoose;
    this.columns = [];
    this.rows = [];
    this.head = h("div.table-head", { role: "row" });
    this.body = h("div.table-body", { role: "rowgroup" });
    this.node = h(
      "div.table",
      { role: "grid", tabindex: 0, "aria-label": label },
      this.head,
      this.body,
    );
    this.node.addEventListener("scroll", () => this.draw());
    this.node.addEventListener("keydown", (event) => this.onKey(event));
    this.body.addEventListener("click", (event) => {
      const row = event.target.closest("[role=row]");
      if (row) onChoose(this.rows[row.dataset.place].key);
    });
    new ResizeObserver(() => this.draw()).observe(this.node);
  }

  /** New rows under the same columns keep the order and the scroll position. */
  show(columns, rows) {
    const titles = (list) => list.map((column) => column.title).join();
    const isNew = titles(columns) !== titles(this.columns);
    Object.assign(this, { columns, given: rows });
    if (isNew) {
      this.order = { column: 0, descending: false };
      this.node.scrollTop = 0;
      this.node.style.setProperty("--columns", columns.map((column) => column.width).join(" "));
      fill(
        this.head,
        columns.map((column, place) => this.heading(column, place)),
      );
    }
    this.sort();
  }

  heading(column, place) {
    const attributes = { role: "columnheader", title: column.hint };
    const tag = column.numeric ? "div.numeric" : "div";
    if (!column.value) return h(tag, attributes, column.title);
    const onclick = () => {
      const again = this.order.column === place;
      this.order = {
        column: place,
        descending: again ? !this.order.descending : !!column.descending,
      };
      this.node.scrollTop = 0;
      this.sort();
    };
    return h(tag, attributes, button(column.title, onclick));
  }

  sort() {
    const { value, numeric } = this.columns[this.order.column];
    const sign = this.order.descending ? -1 : 1;
    const compare = numeric ? (a, b) => a - b : collator.compare;
    this.rows = this.given
      .map((row) => [value?.(row), row])
      .sort(([a], [b]) =>
        a == null || b == null ? (a == null) - (b == null) : sign * compare(a, b),
      )
      .map(([, row]) => row);
    [...this.head.children].forEach((heading, place) => {
      const direction = this.order.descending ? "descending" : "ascending";
      heading.setAttribute("aria-sort", value && place === this.order.column ? direction : "none");
    });
    this.node.setAttribute("aria-rowcount", this.rows.length + 1);
    this.body.style.height = `${this.rows.length * ROW_PX}px`;
    this.place = this.rows.findIndex((row) => row.key === this.chosen);
    this.draw();
  }

  /** Marks the row with this key, and scrolls to it if `reveal`. */
  choose(key, reveal) {
    this.chosen = key;
    this.place = this.rows.findIndex((row) => row.key === key);
    if (reveal && this.place >= 0) {
      const top = this.place * ROW_PX;
      const room = this.node.clientHeight - this.head.offsetHeight - ROW_PX;
      const bottom = top + ROW_PX * (this.rows[this.place].headed ?? 0);
      const nearest = Math.min(top, Math.max(this.node.scrollTop, bottom - room));
      const isFar = Math.abs(nearest - this.node.scrollTop) > 3 * ROW_PX;
      this.node.scrollTop = isFar ? Math.min(top, (top + bottom - room) / 2) : nearest;
    }
    this.draw();
  }

  /** Whether a table of this height would show the chosen row, scrolled as it is. */
  isChosenWithin(heightPx) {
    const topPx = this.place * ROW_PX - this.node.scrollTop;
    return topPx > -ROW_PX && topPx < heightPx;
  }

  onKey(event) {
    const page = Math.floor(this.node.clientHeight / ROW_PX) - 1;
    const steps = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: Infinity,
      Home: -Infinity,
    };
    if (!(event.key in steps) || !this.rows.length) return;
    event.preventDefault();
    const place = Math.max(0, Math.min(this.rows.length - 1, this.place + steps[event.key]));
    this.onChoose(this.rows[place].key);
  }

  draw() {
    const first = Math.max(0, Math.floor(this.node.scrollTop / ROW_PX) - SPARE_ROWS);
    const count = Math.ceil(this.node.clientHeight / ROW_PX) + 2 * SPARE_ROWS;
    this.body.style.paddingTop = `${first * ROW_PX}px`;
    fill(
      this.body,
      this.rows.slice(first, first + count).map((row, step) => this.row(row, first + step)),
    );
    this.node.setAttribute("aria-activedescendant", this.place >= 0 ? "chosen-row" : "");
  }

  row(row, place) {
    const attributes = {
      role: "row",
      id: place === this.place ? "chosen-row" : null,
      "data-place": place,
      "aria-rowindex": place + 2,
      "aria-selected": place === this.place,
      class: row.style,
    };
    if (row.across)
      return h("div", attributes, h("div.across", { role: "gridcell" }, row.across()));
    const cells = this.columns.map(({ value, cell = value, numeric }) => {
      const content = cell(row);
      const title = !numeric && typeof content === "string" ? content : null;
      return h(numeric ? "div.numeric" : "div", { role: "gridcell", title }, content);
    });
    return h("div", attributes, cells);
  }
}
