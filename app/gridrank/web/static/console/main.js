// The console: shows the place that the address names, and follows the server.

import { button, failure, fill, h, message, refill, switches } from "../common/dom.js";
import { themes } from "../common/palette.js";
import { currentPlace, note, watchPlace } from "../common/place.js";
import { Workspace } from "../views/workspace.js";
import { Acknowledger } from "./acknowledger.js";
import { get, gridPath } from "./api.js";
import { Controls } from "./controls.js";
import { Exporter } from "./exporter.js";
import { contact, noteNewest } from "./freshness.js";
import { Cancelled, JobStrip } from "./jobs.js";
import { keyDialog } from "./key.js";
import { PAGES } from "./pages.js";
import { hasOwnRules, resetRulesButton, ruleOptions } from "./rules.js";
import { restoreAllButton, tripAction } from "./trip.js";
import { welcomePage } from "./welcome.js";

const POLL_MS = 2000;
const PATIENCE_MS = 8000;
// No answer, no such grid yet, or a proxy without its server: asking again costs nothing.
const PASSING_STATUSES = [0, 404, 502, 504];

const lostContact = h("div.banner", { role: "alert" });
const mishap = h("div.banner", { role: "alert" });
const showMishap = (error) =>
  fill(
    mishap,
    error.message,
    button("Dismiss", () => fill(mishap)),
  );
const jobs = new JobStrip(showMishap);
const exporter = new Exporter(showMishap);
const reload = () => load({ isQuiet: true });
const acknowledger = new Acknowledger(reload, showMishap);
const controls = new Controls(
  jobs,
  keyDialog(() => load()),
);
const clickSwitch = h("div.click-mode");
const workspace = new Workspace((element) => {
  const action = clickMode === "trip" && tripAction(workspace.map.grid, element);
  if (action) action.run();
  return !!action;
});

let clickMode = "select";
let backends = null;
let attempt = { question: null, abort: new AbortController() };

/** The parts of the address that decide which results are needed. */
function questionOf(place) {
  const { grid, version, view, weight, backend, threads, trip, status } = place;
  const rules = view === "security" && [ruleOptions(place), status === "secure"];
  return JSON.stringify([grid, version, view, weight, backend, threads, trip, rules]);
}

function onPlace() {
  const place = currentPlace();
  controls.showPlace(place);
  if (questionOf(place) !== attempt.question) load();
  else workspace.update();
}

/** Fetches and shows the current place. `isAsked` starts a costly job; `isQuiet` keeps the screen. */
async function load({ isAsked = false, isQuiet = false } = {}) {
  const place = currentPlace();
  const subject = `${place.grid} ${place.view}`;
  const keepsScreen = isQuiet || (!isAsked && attempt.subject === subject && attempt.succeeded);
  attempt.abort.abort();
  const mine = (attempt = {
    question: questionOf(place),
    subject,
    abort: new AbortController(),
    isBusy: true,
  });
  const { signal } = mine.abort;
  const show = (page) => signal.aborted || present(page, mine);
  workspace.node.setAttribute("aria-busy", true);
  workspace.node.classList.toggle("outdated", !isQuiet);
  const meanwhile = (page) => keepsScreen || show(page);
  try {
    show(await pageFor(place, { signal, isAsked, meanwhile, attempt: mine }));
    mine.succeeded = true;
  } catch (error) {
    mine.mayPass = PASSING_STATUSES.includes(error.status);
    show(errorPage(error, place, mine.drawn));
  }
  mine.isBusy = false;
  if (!signal.aborted) workspace.node.setAttribute("aria-busy", false);
}

async function pageFor(place, { signal, isAsked, meanwhile, attempt: mine }) {
  if (!place.grid) return { content: await welcomePage(signal) };
  if (!Object.hasOwn(PAGES, place.view)) return { content: failure("No such view", place.view) };
  if (place.grid !== controls.info?.name) meanwhile({ content: message(`Opening ${place.grid}…`) });
  mine.info = await get(gridPath(place.grid), { version: place.version }, signal);
  mine.lastEvent = await countAlarms(place.grid, signal);
  if (!backends) {
    backends = await get("backends", {}, signal);
    controls.offer(backends);
    controls.showPlace(currentPlace());
  }
  return PAGES[place.view]({
    place,
    info: mine.info,
    isWatched: mine.lastEvent !== false,
    defaultBackend: backends.items.find((each) => each.default).name,
    jobs,
    exporter,
    acknowledger,
    rules: controls.rules,
    signal,
    isAsked,
    meanwhile,
    reload,
    update: () => workspace.update(),
    onError: showMishap,
    run: () => load({ isAsked: true }),
    waitFor: (isWanted) => (mine.isWanted = isWanted),
  });
}

/** Shows how many alarms are new, and gives the grid's last event, or false if it is not watched. */
async function countAlarms(grid, signal) {
  const alarms = await get(`${gridPath(grid)}/alarms`, { acknowledged: false, top: 1 }, signal);
  if (grid === currentPlace().grid) controls.showNewAlarms(alarms.total);
  return alarms.watched && alarms.last_event_id;
}

function present({ drawn, view, content, name }, shown) {
  shown.drawn = drawn;
  if (name) {
    note({ view: name });
    controls.showPlace(currentPlace());
    Object.assign(shown, {
      question: questionOf(currentPlace()),
      subject: `${currentPlace().grid} ${name}`,
    });
  }
  workspace.node.classList.remove("outdated");
  controls.showGrid(shown.info);
  if (view) workspace.showView(drawn, view);
  else workspace.showPage(content);
}

/** An error takes the place of the results, so that old ones are never read as its answer. */
function errorPage(error, place, drawn) {
  const again = button("Try again", () => load({ isAsked: error instanceof Cancelled }));
  const ways = h(
    "div.line",
    {},
    again,
    place.trip.length > 0 && restoreAllButton(),
    hasOwnRules(place) && resetRulesButton(),
  );
  const content =
    error instanceof Cancelled
      ? message("Cancelled", "The job was stopped, so there are no results.", ways)
      : failure("This cannot be shown", error.message, ways);
  const grid = drawn?.grid;
  return grid ? { drawn: { grid }, view: () => ({ head: content }) } : { content };
}

/** A load under way is left to finish, or an EMS that sends often would starve the screen. */
async function follow() {
  const { grid, version, view } = currentPlace();
  if (!grid) return jobs.showAll([]);
  const before = attempt;
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const [newest, { items }, lastEvent] = await Promise.all([
    get(gridPath(grid), {}, signal),
    get("jobs", { grid }, signal),
    countAlarms(grid, signal),
  ]);
  if (attempt !== before) return;
  jobs.showAll(items);
  if (controls.info) controls.showGrid(controls.info, newest.version);
  noteNewest(newest.version, controls.info?.version);
  // A server with a new store may repeat a version's number, but not its tag.
  const isBehind = !version && attempt.info && newest.etag !== attempt.info.etag;
  const hasNews = view === "security" && lastEvent !== attempt.lastEvent;
  const hasAnswer = attempt.isWanted && items.some(attempt.isWanted);
  if (!attempt.isBusy && (isBehind || hasNews || hasAnswer || attempt.mayPass)) reload();
}

/** It polls: a browser keeps six connections to a host, and a stream for each tab would use them up. */
async function keepFollowing() {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    try {
      await follow();
      contact.lostSince = null;
      fill(lostContact);
    } catch (error) {
      contact.lostSince ??= new Date().toLocaleTimeString();
      const text = `Not updated since ${contact.lostSince}, so what you see may be out of date. ${error.message}`;
      if (attempt.succeeded && lostContact.textContent !== text) fill(lostContact, text);
    }
  }
}

function setClickMode(mode) {
  clickMode = mode;
  const choices = [
    ["select", "selects"],
    ["trip", "trips"],
  ];
  refill(
    clickSwitch,
    "A click",
    switches("What a click on a branch does", choices, mode, setClickMode),
  );
}

setClickMode(clickMode);
workspace.map.tools.append(clickSwitch);
document.body.prepend(controls.node, lostContact, mishap, workspace.node);
// A file dropped beside the drop zone would otherwise replace the page.
for (const type of ["dragover", "drop"])
  window.addEventListener(type, (event) => event.preventDefault());
themes.addEventListener("change", () => workspace.view || reload()); // a plot holds its colours
setInterval(() => workspace.tick(), 1000);
watchPlace(onPlace);
keepFollowing();
