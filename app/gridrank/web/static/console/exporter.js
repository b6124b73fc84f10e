// Downloads a result as a file.

import { fill, h } from "../common/dom.js";
import { notesOf } from "../views/parts.js";
import { send } from "./api.js";

const FORMATS = {
  csv: "CSV",
  "csv-bom": "CSV for Excel",
  json: "JSON",
  con: "PSS/E .con",
  aux: "PowerWorld .aux",
  powsybl: "PowSyBl JSON",
  matpower: "MATPOWER table",
};

/** One form serves all views, so what was typed in it outlasts a new version of the grid. */
export class Exporter {
  constructor(onError) {
    const options = Object.entries(FORMATS).map(([value, text]) => h("option", { value }, text));
    this.format = h("select", {}, options);
    this.top = h("input", { type: "number", min: 1, placeholder: "all" });
    const onsubmit = (event) => {
      event.preventDefault();
      this.download().catch(onError);
    };
    this.notes = h("div", { role: "status" });
    const form = h(
      "form.line",
      { onsubmit },
      h("label", {}, "Export as", this.format),
      h("label", {}, "Top rows", this.top),
      h("button", {}, "Download"),
    );
    this.node = h("div", {}, form, this.notes);
  }

  /** Gives the form. `source()` gives the { path, query, name } of what it is to download. */
  of(source) {
    this.source = source;
    fill(this.notes);
    return this.node;
  }

  /** Whether the format is that of a contingency file, which holds outages and no other rows. */
  get wantsOutages() {
    return !/^(csv|json)/.test(this.format.value);
  }

  async download() {
    const { path, query, name } = this.source();
    // A plain link could not carry the key.
    const response = await send("GET", path, {
      query: { ...query, format: this.format.value, top: this.top.value },
    });
    const ending = /(\.\w+)"?$/.exec(response.headers.get("Content-Disposition"))?.[1] ?? ".json";
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: name + ending }).click();
    fill(this.notes, notesOf(JSON.parse(response.headers.get("X-Notes") ?? "[]")));
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }
}
