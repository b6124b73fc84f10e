// The first page: stored grids, the demo grids and a place to drop a file.

import { button, failure, fill, h } from "../common/dom.js";
import { facts } from "../common/format.js";
import { addressOf } from "../common/place.js";
import { sizeOf, syntheticBadge } from "../views/parts.js";
import { call, get, gridPath } from "./api.js";

const DEMOS = {
  ieee118: "The classic IEEE test case. 118 buses.",
  "sichuan-sized": "Synthetic, at the size of a province. 2,749 buses.",
};
const FORMATS =
  "MATPOWER, PSS/E, PSLF, PowerWorld, CGMES, UCTE, IEEE CDF, pandapower, CSV, Excel or a zip";
const LONGEST_NAME = 56;

export async function welcomePage(signal) {
  const [demos, grids] = await Promise.all([get("demos", {}, signal), get("grids", {}, signal)]);
  const names = new Set(grids.items.map((grid) => grid.name));
  const outcome = h("div", { "aria-live": "polite" });

  // An EMS may own a stored grid, so nothing is ever stored over one from here.
  async function store(title, wanted, options) {
    let name = wanted;
    for (let copy = 2; names.has(name); copy++) name = `${wanted}-${copy}`;
    fill(outcome, h("p.muted", {}, `Reading ${title}…`));
    try {
      await call("PUT", gridPath(name), { ...options, headers: { "If-None-Match": "*" } });
      location.hash = addressOf({ grid: name });
    } catch (error) {
      if (error.status !== 412)
        return fill(outcome, failure(`${title} was not loaded`, error.message));
      names.add(name);
      return store(title, wanted, options);
    }
  }

  const openDemo = (name) =>
    names.has(name)
      ? (location.hash = addressOf({ grid: name }))
      : store(name, name, { query: { demo: name } });
  const upload = (file) =>
    store(file.name, nameFor(file), { query: { filename: file.name }, body: file });
  const demoTile = ({ name }) =>
    button([h("strong", {}, name), h("span.muted", {}, DEMOS[name])], () => openDemo(name), {
      class: "tile",
    });
  return h(
    "div.welcome",
    {},
    h("h1", {}, "Where is the grid weak?"),
    h(
      "p.muted",
      {},
      "See which outages break a limit and what would clear them, and rank the grid by betweenness.",
    ),
    dropZone(upload),
    outcome,
    grids.items.length > 0 && [
      h("h2", {}, "Grids on this server"),
      h("div.tiles", {}, grids.items.map(gridTile)),
    ],
    h("h2", {}, "Demo grids"),
    h("div.tiles", {}, demos.items.map(demoTile)),
  );
}

function nameFor(file) {
  const stem = file.name.replace(/(\.[^.]*)?(\.gz)?$/, "").replace(/[^A-Za-z0-9._-]+/g, "-");
  return stem.replace(/^[._-]+/, "").slice(0, LONGEST_NAME) || "grid";
}

function gridTile(grid) {
  const size = facts(sizeOf(grid), `version ${grid.version}`);
  const href = addressOf({ grid: grid.name });
  return h(
    "a.tile",
    { href },
    h("strong", {}, grid.name, " ", syntheticBadge(grid)),
    h("span.muted", {}, size),
  );
}

function dropZone(upload) {
  const onchange = () => {
    if (input.files.length) upload(input.files[0]);
    input.value = "";
  };
  const input = h("input.unseen", { type: "file", onchange });
  const hover = (isOver) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", isOver);
  };
  const ondrop = (event) => {
    hover(false)(event);
    if (event.dataTransfer.files.length) upload(event.dataTransfer.files[0]);
  };
  const zone = h(
    "label.drop",
    { ondragover: hover(true), ondragleave: hover(false), ondrop },
    input,
    h("strong", {}, "Drop a grid file here, or choose one"),
    h("span.muted", {}, FORMATS),
  );
  return zone;
}
