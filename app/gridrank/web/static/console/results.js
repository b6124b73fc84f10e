// Fetches what the views show. `task` is { place, info, jobs, signal }: one attempt to show a place.

import { Grid } from "../common/grid.js";
import { STATUSES } from "../views/screening.js";
import { get, gridPath } from "./api.js";
import { isActive, startJob } from "./jobs.js";

export const QUICK_UP_TO_BUSES = 15_000;
const ROWS_PER_STATUS = 10_000;
const KEPT_RESULTS = 10;

const kept = new Map();

/** A version never changes, so what was fetched for it stays true. */
async function remembered(identity, load) {
  const key = JSON.stringify(identity);
  const value = kept.get(key) ?? (await load());
  kept.delete(key);
  kept.set(key, value);
  if (kept.size > KEPT_RESULTS) kept.delete(kept.keys().next().value);
  return value;
}

export function loadGrid({ info, signal }) {
  const load = async () =>
    new Grid(await get(`${gridPath(info.name)}/drawing`, { version: info.version }, signal));
  return remembered([info.name, info.etag], load);
}

export function engineOf({ place }) {
  return { backend: place.backend || undefined, threads: Number(place.threads) || undefined };
}

export function rankingOptions(task, changes) {
  return { version: task.info.version, weight: task.place.weight, ...engineOf(task), ...changes };
}

export function loadRankings(task, changes) {
  const options = rankingOptions(task, changes);
  const load = async () => ({
    branches: await loadRanking(task, "branches", options),
    buses: await loadRanking(task, "buses", options),
  });
  return remembered([task.info.name, task.info.etag, options], load);
}

/** A ranking that may take long runs as a job, which shows its progress and can be cancelled. */
async function loadRanking({ info, jobs, signal, defaultBackend }, of, options) {
  const isQuick =
    (options.backend ?? defaultBackend) === "embedded" && info.buses <= QUICK_UP_TO_BUSES;
  const job =
    !isQuick && (await startJob({ kind: "rank", grid: info.name, of, ...options }, signal));
  if (!job) return get(`${gridPath(info.name)}/rankings/${of}`, options, signal);
  await jobs.finish(job, signal);
  return loadResult(job, signal);
}

export function loadResult(job, signal) {
  return remembered(job.id, () => get(`jobs/${job.id}/result`, {}, signal));
}

/** The worst rows of each status, so that a long run of overloads hides no island. */
export function loadScreening(job, signal) {
  const page = (offset, top) => get(`jobs/${job.id}/result`, { offset, top }, signal);
  return remembered(job.id, async () => {
    const result = await page(0, 1);
    const pages = [];
    let offset = 0;
    for (const status of STATUSES) {
      const count = Math.min(result.counts[status], result.total - offset);
      if (count > 0) pages.push(page(offset, Math.min(count, ROWS_PER_STATUS)));
      offset += count;
    }
    return { ...result, items: (await Promise.all(pages)).flatMap((each) => each.items) };
  });
}

/** The job of the newest version, up to the one shown, that asked `isAlike` and may still answer. */
export async function earlierJob({ info, signal }, isAlike) {
  const { items } = await get("jobs", { grid: info.name }, signal);
  const usable = (job) => job.state === "succeeded" || (isActive(job) && !job.cancel_requested);
  const alike = items.filter(
    (job) => usable(job) && job.grid_version <= info.version && isAlike(job),
  );
  return alike.sort((a, b) => b.grid_version - a.grid_version)[0];
}
