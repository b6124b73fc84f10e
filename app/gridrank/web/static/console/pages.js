// For each view: fetch its results, and put them into the workspace.

import { button, h, message } from "../common/dom.js";
import { currentPlace, go } from "../common/place.js";
import { distributionPage } from "../plots/distribution.js";
import { hitRatePage } from "../plots/hit-rate.js";
import { threadsPage } from "../plots/threads.js";
import { keyed, rankingView } from "../views/ranking.js";
import { screeningView } from "../views/screening.js";
import { ApiError, gridPath } from "./api.js";
import {
  QUICK_UP_TO_BUSES,
  loadGrid,
  loadRankings,
  loadResult,
  loadScreening,
  rankingOptions,
} from "./results.js";
import { hasOwnRules } from "./rules.js";
import { securityPage } from "./security.js";
import { STUDIES, runStudy } from "./studies.js";
import { loadOutcome, tripAction, tripOf } from "./trip.js";

/** Each page gives { drawn, view } or { content }. `task.meanwhile` may show one while it waits. */
export const PAGES = {
  "": firstPage,
  security: securityPage,
  ranking: rankingPage,
  n1: (task) => screeningPage(task, STUDIES.n1),
  n2: (task) => screeningPage(task, STUDIES.n2),
  distribution: async (task) => {
    const [grid, rankings] = await Promise.all([loadGrid(task), loadRankings(task), loadPlotly()]);
    return { content: distributionPage(grid, rankings.branches) };
  },
  "hit-rate": (task) => plotPage(task, STUDIES.hitRate, hitRatePage),
  threads: (task) => plotPage(task, STUDIES.threads, threadsPage),
};

/** Security, unless the grid has no power flow or nothing to carry. `name` tells which it was. */
async function firstPage(task) {
  const ranked = async (note) => ({ ...(await rankingPage(task, [note])), name: "ranking" });
  if (task.info.buses > QUICK_UP_TO_BUSES && !task.isWatched)
    return ranked("Security is not assessed yet. On a grid of this size that takes minutes.");
  try {
    const page = await securityPage(task);
    const { load_mw, load_lost_mw } = page.summary.base;
    if (load_mw || load_lost_mw) return { ...page, name: "security" };
    return await ranked("Security cannot be assessed: the grid has no load.");
  } catch (error) {
    if (error.status !== 422 || hasOwnRules(task.place)) throw error;
    return ranked(`Security cannot be assessed: ${error.message}`);
  }
}

async function rankingPage(task, notes = []) {
  const { place, info } = task;
  const grid = await loadGrid(task);
  const tripped = grid.sitesOf(place.trip).branches;
  task.meanwhile({ drawn: { grid }, view: () => ({ head: message("Ranking…") }) });
  let rankings = await loadRankings(task);
  let [before, outcome] = [null, null];
  if (tripped.length) {
    // Flows are solved anew after a trip. Against given flows, the change of model would show too.
    before =
      rankings.branches.flow_source === "file"
        ? await loadRankings(task, { flows: "dc" })
        : rankings;
    [rankings, outcome] = await Promise.all([
      loadRankings(task, { out_branch: tripped }),
      loadOutcome(task, tripped),
    ]);
  }
  const drawn = { grid, rankings, rows: keyed(grid, rankings, before) };
  const exporter = task.exporter.of(() => ({
    path: `${gridPath(info.name)}/rankings/${currentPlace().of}`,
    query: rankingOptions(task, { out_branch: tripped }),
    name: `${info.name}-v${info.version}-${currentPlace().of}`,
  }));
  const trip = outcome && tripOf(grid, tripped, outcome, drawn.rows);
  const actionOf = (element) => tripAction(grid, element);
  return {
    drawn,
    view: rankingView({ ...drawn, trip, actionOf, exporter, gridNotes: [...notes, ...info.notes] }),
  };
}

async function screeningPage(task, study) {
  const grid = await loadGrid(task);
  // The list does not depend on the ranking, so a back end that is down only costs the colours.
  const rankings = await loadRankings(task).catch(() => null);
  const drawn = { grid, rankings, rows: rankings && keyed(grid, rankings) };
  const beside = (head) => ({
    drawn,
    view: (place) => ({ head, element: grid.find(place.select) }),
  });
  task.meanwhile(beside(message("Screening…")));
  const { job, notice } = await runStudy(task, study);
  if (!job) return beside(notice);
  const result = await loadScreening(job, task.signal);
  const name = `${job.grid}-v${job.grid_version}-n${result.order}`;
  const exporter = task.exporter.of(() => ({ path: `jobs/${job.id}/result`, name }));
  const actionOf = (row) => ({
    text: "Trip",
    run: () => go({ view: "ranking", trip: row.branches }),
  });
  return { drawn, view: screeningView({ grid, result, actionOf, exporter, warning: notice }) };
}

async function plotPage(task, study, pageOf) {
  task.meanwhile({ content: message("Working…") });
  const [{ job, notice }] = await Promise.all([runStudy(task, study), loadPlotly()]);
  if (!job) return { content: notice };
  const again = study.again && !notice && button(study.again, task.run, { class: "again" });
  return { content: [notice, again, pageOf(await loadResult(job, task.signal))] };
}

/** The library is large, so it comes with the first plot. */
function loadPlotly() {
  return (
    window.Plotly ??
    new Promise((onload, reject) => {
      const onerror = () => reject(new ApiError("The plotting library did not load.", 0));
      document.head.append(h("script", { src: "console/plotly.min.js", onload, onerror }));
    })
  );
}
