// The controls of the security view. They show the rules in force, a watch's own among them.

import { button, fill, h } from "../common/dom.js";
import { NOTHING, go } from "../common/place.js";

const OUTAGE_KINDS = { branches: "Branches", generators: "Units", hvdc: "HVDC", buses: "Buses" };
const ALL_AREAS = "*";
const USUAL_RULES = { model: "", rating: "", threshold: "", outages: [], area: "" };

export const hasOwnRules = (place) => Object.keys(USUAL_RULES).some((name) => place[name].length);

/** The options that the address changes. The others are left to the watch, or to their defaults. */
export function ruleOptions({ model, rating, threshold, outages, area }) {
  const monitor_areas = area === ALL_AREAS ? NOTHING : area;
  return { dc: model && model === "dc", rating, threshold, outages, monitor_areas };
}

export function resetRulesButton() {
  return button("Reset rules", () => go(USUAL_RULES));
}

export class RuleControls {
  constructor() {
    const select = (name, ...values) =>
      h(
        "select",
        { name, onchange: (event) => go({ [name]: event.target.value }) },
        values.map((value) => h("option", { value }, value.toUpperCase())),
      );
    this.model = select("model", "ac", "dc");
    this.rating = select("rating", "a", "b", "c");
    this.area = select("area");
    this.threshold = h("input", {
      type: "number",
      name: "threshold",
      min: 1,
      max: 1000,
      step: "any",
      required: "",
      onchange: () =>
        this.threshold.reportValidity() && go({ threshold: String(this.threshold.value / 100) }),
    });
    const boxes = Object.entries(OUTAGE_KINDS).map(([value, text]) => {
      const onchange = (event) => this.chooseKinds(event.target);
      return h("label", {}, h("input", { type: "checkbox", value, onchange }), text);
    });
    this.kinds = boxes.map((label) => label.firstChild);
    this.reset = resetRulesButton();
    this.reset.hidden = true;
    this.node = h(
      "div.controls",
      {},
      h("label", {}, "Model", this.model),
      h("label", { title: "After an outage. The base case is held to A" }, "Rating", this.rating),
      h("label", { title: "Of the rating" }, "Threshold %", this.threshold),
      h("div.kinds", { role: "group", "aria-label": "Outages" }, "Outages", boxes),
      h("label", { title: "What is watched. Outages anywhere count" }, "Area", this.area),
      this.reset,
    );
  }

  chooseKinds(box) {
    const outages = this.kinds.filter((each) => each.checked).map((each) => each.value);
    if (outages.length) go({ outages });
    else box.checked = true;
  }

  /** A new version must not disturb a control that is in use, so equal rules change nothing. */
  show(place, options, areas) {
    const { dc, rating, threshold, outages, monitor_areas } = options;
    this.reset.hidden = !hasOwnRules(place);
    const rules = JSON.stringify([
      dc,
      rating,
      threshold,
      outages,
      monitor_areas,
      areas,
      ruleOptions(place),
    ]);
    if (rules === this.shown) return;
    this.shown = rules;
    this.model.value = dc ? "dc" : "ac";
    this.rating.value = rating;
    this.threshold.value = Number((100 * threshold).toFixed(4));
    for (const box of this.kinds) box.checked = outages.includes(box.value);
    fill(
      this.area,
      monitor_areas.length > 1 && h("option", { value: "" }, monitor_areas.join(", ")),
      h("option", { value: ALL_AREAS }, "All"),
      areas.map((area) => h("option", { value: area }, area)),
    );
    this.area.value = monitor_areas.length > 1 ? "" : (monitor_areas[0] ?? ALL_AREAS);
  }
}
