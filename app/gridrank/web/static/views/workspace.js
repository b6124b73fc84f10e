// The main area: the drawing beside a list, or a page of plots.

import { fill, h, isShortcut, refill } from "../common/dom.js";
import { adjust, currentPlace, note } from "../common/place.js";
import { Table } from "../common/table.js";
import { GridMap } from "../map/map.js";
import { scoreShading } from "../map/shading.js";
import { VerdictLine } from "../security/verdict.js";
import { standingOf } from "./ranking.js";

export class Workspace {
  /** `onClick(element)` may claim a click on the drawing by returning true. */
  constructor(onClick = () => false) {
    this.map = new GridMap({
      clicked: (element) => {
        if (element && onClick(element)) return;
        this.revealed = element?.key;
        this.choose(element?.key ?? "");
      },
      found: (key) => {
        this.selected = this.revealed = null;
        this.choose(key);
        this.table.node.focus();
      },
      rested: (camera) => this.remember(camera),
      describe: (element) => this.describe?.(element) ?? standingOf(this.rows, element),
    });
    this.table = new Table("Results", (key) => this.choose(key));
    this.head = h("div.panel-head");
    this.card = h("div.card", { "aria-live": "polite" });
    this.foot = h("div.panel-foot");
    this.panel = h(
      "section.panel",
      { tabindex: -1 },
      this.head,
      this.table.node,
      this.card,
      this.foot,
    );
    this.page = h("section.page", { tabindex: -1 });
    this.verdict = new VerdictLine();
    this.node = h("main", {}, this.verdict.node, this.map.node, this.panel, this.page);
    document.addEventListener("keydown", (event) => this.onKey(event));
  }

  /** Shows something in place of the drawing and the list. */
  showPage(...content) {
    this.view = this.action = this.cellsOf = null;
    this.tick();
    this.node.dataset.shows = "page";
    refill(this.page, content);
  }

  /**
   * Shows a grid beside a view. A view is a function from the place to what should be seen:
   * { head, table, card, foot, isWide } for the panel, { element, outage, focus } for the drawing,
   * which it may colour and explain with { shading, caption, describe, hasValues }, and a `verdict`.
   */
  showView({ grid, rankings = null, rows = null }, view) {
    Object.assign(this, { view, rows, byScore: scoreShading(grid, rankings) });
    this.node.dataset.shows = "view";
    fill(this.page);
    this.map.show(grid);
    this.update();
  }

  /** Follows the parts of the address that need no new results. */
  update() {
    if (!this.view) return;
    const place = currentPlace();
    const seen = this.view(place);
    const { head, table, card, foot, element, outage, focus, action, describe } = seen;
    const isNewChoice = place.select !== this.selected;
    Object.assign(this, { selected: place.select, action, describe, cellsOf: seen.verdict });
    this.tick();
    this.panel.classList.toggle("wide", !!seen.isWide);
    refill(this.map.caption, seen.caption);
    refill(this.head, head);
    refill(this.card, card);
    if (this.foot.firstChild !== (foot ?? null)) fill(this.foot, foot);
    this.table.node.hidden = !table;
    if (table) this.updateTable(table, isNewChoice);
    this.map.mark(seen.shading ?? this.byScore, element, outage);
    const subject = place.select + place.remedy;
    if (this.lookAt(place) && place.at) this.revealed = subject; // the address says where to look
    if (table && subject !== this.revealed && !seen.isPending) {
      this.revealed = subject;
      if (place.select) this.map.reveal(focus ?? this.map.marks?.buses ?? [], seen.hasValues);
    }
  }

  /** The verdict changes with time alone, as its data ages. */
  tick() {
    this.verdict.show(this.cellsOf?.());
  }

  updateTable({ columns, rows, chosen }, isNewChoice) {
    const wasListed = this.table.place >= 0;
    if (rows !== this.table.given) this.table.show(columns, rows);
    // Remedies come late, and their card must not cover the row that they are for.
    // A row that has moved out of sight is not followed: that would hide new alarms.
    const hasShrunk = this.table.node.clientHeight < this.tableHeightPx;
    const mayBeCovered = hasShrunk && this.table.isChosenWithin(this.tableHeightPx);
    this.tableHeightPx = this.table.node.clientHeight;
    this.table.choose(chosen, isNewChoice || !wasListed || mayBeCovered);
  }

  /** Moves the camera if the address has another place for it. Tells whether it did. */
  lookAt({ grid, at }) {
    if (`${grid} ${at}` === this.viewpoint) return false;
    this.viewpoint = `${grid} ${at}`;
    const numbers = at.split("_").map(Number);
    this.map.lookAt(numbers.length === 3 && numbers.every(Number.isFinite) ? numbers : null);
    return true;
  }

  remember({ x, y, zoom, whole }) {
    const isWhole = zoom === 1 && x === whole.x && y === whole.y;
    const at = isWhole ? "" : [x.toFixed(1), y.toFixed(1), zoom.toFixed(2)].join("_");
    this.viewpoint = `${currentPlace().grid} ${at}`;
    note({ at });
  }

  choose(key) {
    const of = this.rows && { bus: "buses", branch: "branches" }[key.split(" ")[0]];
    adjust({ select: key, remedy: "", ...(of && { of }) });
  }

  onKey(event) {
    if (!this.view || !isShortcut(event)) return;
    if (event.key === "Escape") this.choose("");
    if (event.key.toLowerCase() === "t") this.action?.run();
  }
}
