// What the page shows is written in its address, so a view can be shared and Back works.

const DEFAULTS = {
  grid: "",
  version: "", // empty: follow the newest
  view: "", // empty: security if the grid allows it, else the ranking
  model: "", // this and the next four, if empty: as the watch has them, or else as usual
  rating: "",
  threshold: "",
  outages: [],
  area: "",
  list: "outage",
  colour: "", // empty: as suits what is selected
  remedy: "",
  weight: "hops",
  backend: "",
  threads: "",
  trip: [],
  of: "branches",
  status: "",
  select: "",
  at: "", // the camera: x, y and zoom
};

// Browsers ignore or refuse an address that changes as fast as a held key repeats.
const WRITE_EVERY_MS = 150;

let place = placeInAddress();
let listener = () => {};
let pause = null;

function placeInAddress() {
  const query = new URLSearchParams(location.hash.slice(1));
  const read = (name, usual) =>
    Array.isArray(usual) ? query.getAll(name) : query.get(name) || usual;
  const fields = Object.fromEntries(
    Object.entries(DEFAULTS).map(([name, usual]) => [name, read(name, usual)]),
  );
  const isOfRanking = ["weight", "backend", "threads", "of"].some((name) => query.has(name));
  return { ...fields, view: fields.view || (isOfRanking ? "ranking" : "") };
}

export const currentPlace = () => place;

/** A value that is sent although it is empty. */
export const NOTHING = { toString: () => "" };

/** Query text without empty values. A list repeats its name. */
export function queryText(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    [value].flat().map((each) => [name, each]),
  );
  return String(new URLSearchParams(pairs.filter(([, value]) => value != null && value !== "")));
}

export function addressOf(fields) {
  const unusual = Object.entries(fields).filter(([name, value]) => value !== DEFAULTS[name]);
  return `#${queryText(Object.fromEntries(unusual))}`;
}

/** Changes the view, as a step that Back undoes. */
export function go(changes) {
  place = { ...place, ...changes };
  history.pushState(null, "", addressOf(place));
  listener();
}

/** Changes the view without a step in the history. */
export function adjust(changes) {
  note(changes);
  listener();
}

/** Writes down a change that the page shows already. */
export function note(changes) {
  place = { ...place, ...changes };
  if (pause) return;
  const written = place;
  history.replaceState(null, "", addressOf(place));
  pause = setTimeout(() => {
    pause = null;
    if (place !== written) note({});
  }, WRITE_EVERY_MS);
}

/** Calls `onChange` now, and whenever the place changes. */
export function watchPlace(onChange) {
  listener = onChange;
  window.addEventListener("popstate", () => {
    place = placeInAddress();
    onChange();
  });
  onChange();
}
