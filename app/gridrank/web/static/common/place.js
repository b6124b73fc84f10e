// What the page shows is written in its address, so a view can be shared and Back works.

const DEFAULTS = {
  grid: "",
  version: "", // empty: follow the newest
  view: "ranking",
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
  return Object.fromEntries(
    Object.entries(DEFAULTS).map(([name, usual]) => [name, read(name, usual)]),
  );
}

export const currentPlace = () => place;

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
