// Jobs: starting them, waiting for them, and the strip that shows their progress.

import { button, h } from "../common/dom.js";
import { ApiError, call, get } from "./api.js";

const POLL_MS = { first: 60, last: 500 };

export const isActive = (job) => job.state === "queued" || job.state === "running";

export class Cancelled extends Error {}

function titleOf({ kind, request }) {
  return (
    {
      rank: "Ranking",
      assess: "Assessment",
      remedies: "Remedies",
      validate: "Hit rate",
      tune: "Timing",
    }[kind] ?? `N-${request.order} screen`
  );
}

/** Every unfinished job on the grid, whoever started it, with a way to cancel it. */
export class JobStrip {
  node = h("div.jobs");
  shown = new Map();

  constructor(onError) {
    this.onError = onError;
  }

  showAll(jobs) {
    for (const id of this.shown.keys()) if (!jobs.some((job) => job.id === id)) this.remove(id);
    for (const job of jobs) this.show(job);
  }

  show(job) {
    if (!isActive(job)) return this.remove(job.id);
    if (!this.shown.has(job.id)) this.add(job);
    const { state, bar } = this.shown.get(job.id);
    const share = job.progress?.total ? job.progress.done / job.progress.total : null;
    const running = share === null ? "running" : `${Math.floor(100 * share)}%`;
    state.textContent = job.cancel_requested
      ? "cancelling"
      : job.state === "queued"
        ? "queued"
        : running;
    if (share !== null) bar.value = share;
  }

  add(job) {
    const title = titleOf(job);
    const cancel = () =>
      call("DELETE", `jobs/${job.id}`).then((now) => this.show(now), this.onError);
    const [state, bar] = [h("span.muted"), h("progress", { "aria-label": title })];
    const node = h(
      "div.job",
      {},
      title,
      bar,
      state,
      button("Cancel", cancel, { "aria-label": `Cancel ${title}` }),
    );
    this.shown.set(job.id, { node, state, bar });
    this.node.append(node);
  }

  remove(id) {
    this.shown.get(id)?.node.remove();
    this.shown.delete(id);
  }

  /** Follows a job until it has succeeded. An abort only stops the waiting: others may want it. */
  async finish(job, signal) {
    this.show(job);
    for (let waitMs = POLL_MS.first; isActive(job); waitMs = Math.min(1.5 * waitMs, POLL_MS.last)) {
      await new Promise((resolve) => setTimeout(resolve, waitMs));
      job = await get(`jobs/${job.id}`, {}, signal);
      this.show(job);
    }
    if (job.state === "cancelled") throw new Cancelled();
    if (job.state === "failed") throw new ApiError(job.error.detail, job.error.status);
    return job;
  }
}

/** Starts a job. Gives null if the key may only read. */
export async function startJob(request, signal) {
  try {
    return await call("POST", "jobs", { json: request, signal });
  } catch (error) {
    if (error.status === 403) return null;
    throw error;
  }
}
