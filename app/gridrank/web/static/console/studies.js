// The jobs behind the views, and when to start one.

import { button, h, message } from "../common/dom.js";
import { startJob } from "./jobs.js";
import { earlierJob, engineOf } from "./results.js";

// A job's request comes back with every default filled in, so ours names those that are not empty.
const WORSENING = 0.05;

const screen = (order) => (task) => ({
  kind: "screen",
  order,
  outages: ["branches"],
  rating: "a",
  threshold: 1,
  worsening: WORSENING,
  weight: task.place.weight,
  threads: engineOf(task).threads,
});

/** A study with an `offer` is costly, and waits to be asked for. */
export const STUDIES = {
  n1: { title: "N-1 screen", request: screen(1) },
  n2: {
    title: "N-2 screen",
    request: screen(2),
    offer:
      "Screens every pair of branches that are each secure alone. On a large grid this takes a while.",
  },
  hitRate: {
    title: "Hit rate",
    request: (task) => ({
      kind: "validate",
      flows: "auto",
      rating: "a",
      worsening: WORSENING,
      threads: engineOf(task).threads,
    }),
  },
  threads: {
    title: "Time against threads",
    request: (task) => ({
      kind: "tune",
      weight: task.place.weight,
      backend: engineOf(task).backend,
    }),
    offer:
      "Times the ranking at several thread counts on the server. The best becomes this grid's default.",
    again: "Time again",
  },
};

const HARMLESS_OPTIONS = ["version", "threads", "repeats", "method", "candidates"];

/** Gives the succeeded `job` to show, if there is one, and a `notice` if there is more to say. */
export async function runStudy(task, study) {
  const { info, signal } = task;
  const request = { ...study.request(task), grid: info.name, version: info.version };
  const earlier = await earlierJob(task, (job) => asksTheSame(job, request));
  const isWanted = task.isAsked || (!study.offer && earlier?.grid_version !== info.version);
  const started = isWanted && (await startJob(request, signal));
  const remedy =
    isWanted && !started
      ? h("span.muted", {}, "This key may only read, so it cannot start a job.")
      : button("Run", task.run, { class: "primary" });
  if (!started && earlier?.grid_version !== info.version) {
    // Someone else may yet run it, such as the EMS.
    task.waitFor(
      (job) =>
        job.state === "succeeded" && job.grid_version === info.version && asksTheSame(job, request),
    );
  }
  if (!started && !earlier) return { notice: message(study.title, study.offer, remedy) };
  const job = await task.jobs.finish(started || earlier, signal);
  const outdated = `These results are for version ${job.grid_version}, not for version ${info.version}.`;
  return {
    job,
    notice:
      job.grid_version !== info.version &&
      h("div.line.warning", { role: "status" }, outdated, remedy),
  };
}

/** Another program's job may stand in for ours only if it narrowed nothing down. */
function asksTheSame(job, request) {
  const spelt = (value) => (value && value.length !== 0 ? JSON.stringify(value) : "");
  const names = Object.keys({ ...job.request, ...request }).filter(
    (name) => !HARMLESS_OPTIONS.includes(name),
  );
  return names.every((name) => spelt(job.request[name]) === spelt(request[name]));
}
