// Fetches the power flows and the remedies that the security view asks for.

import { remedyNamed } from "../security/remedies.js";
import { partsOf } from "../security/state.js";
import { get, gridPath } from "./api.js";

const KEPT_ANSWERS = 40;
const RETRY_MS = 5000;
const REMEDY_PATIENCE_MS = 700;

/** Answers by question. One is fetched at a time, so a held key does not queue a request a row. */
class Answers {
  kept = new Map();
  underWay = new Map();

  constructor(load, onArrival) {
    Object.assign(this, { load, onArrival });
  }

  /** { value } or { error }, or nothing until `onArrival`. */
  peek(outage, remedy) {
    const answer = this.kept.get(keyOf(outage, remedy));
    const isWanted = !answer || Date.now() - answer.failedAtMs > RETRY_MS;
    if (isWanted && !this.underWay.size) this.fetch(outage, remedy);
    return answer;
  }

  async fetch(outage, remedy) {
    const key = keyOf(outage, remedy);
    const known = this.kept.get(key) ?? this.underWay.get(key);
    if (known && !known.error) return known;
    const answering = this.load(outage, remedy).then(
      (value) => ({ value }),
      (error) => ({ error: error.message, failedAtMs: Date.now() }),
    );
    this.underWay.set(key, answering);
    const answer = await answering;
    this.underWay.delete(key);
    this.kept.set(key, answer);
    if (this.kept.size > KEPT_ANSWERS) this.kept.delete(this.kept.keys().next().value);
    this.onArrival();
    return answer;
  }
}

const keyOf = (outage, remedy) => JSON.stringify([outage?.outage, remedy?.rank]);

let last = null;

/** The `source` of a security view. It outlasts a change of the alarms alone. */
export function stateSource({ info, update }, grid, summary, query) {
  const identity = JSON.stringify([info.name, info.etag, summary.options]);
  if (last?.identity !== identity)
    last = { identity, ...newSource(info, grid, summary, query, update) };
  return last;
}

/** `query` is what the assessment was asked with. */
function newSource(info, grid, summary, query, onArrival) {
  const path = gridPath(info.name);
  const dc = summary.model === "dc";
  const { slack, reactive_limits, loading } = summary.options;
  const model = { slack, reactive_limits, loading, dc, version: query.version };
  const remedyQuery = (outage) => ({ ...query, dc, outage: outage?.outage ?? "base case" });

  async function loadState(outage, remedy) {
    // An outage from a watch's list has a label of its own, which names no element.
    const after = outage && partsOf(outage).join(" + ");
    const [route, asked] = remedy
      ? ["remedies/flow", { ...remedyQuery(outage), rank: remedy.rank }]
      : ["flow", { ...model, without: query.without, after, rating: after ? summary.rating : "a" }];
    const tables = ["branches", "buses"].map((of) => get(`${path}/${route}/${of}`, asked));
    return byRow(grid, ...(await Promise.all(tables)));
  }

  const loadRemedies = async (outage) => (await get(`${path}/remedies`, remedyQuery(outage))).items;
  const states = new Answers(loadState, onArrival);
  const remedies = new Answers(loadRemedies, onArrival);

  async function preparePreview(outage, name) {
    const remedy = remedyNamed((await remedies.fetch(outage)).value, name);
    if (remedy) await states.fetch(outage, remedy);
  }

  return {
    remedies: (outage) => remedies.peek(outage),
    state: (outage, remedy) => states.peek(outage, remedy),
    /** So that a new version does not blank the screen. A slow search never holds up a verdict. */
    prepare(outage, hasRemedies, remedyName) {
      const patience = new Promise((resolve) => setTimeout(resolve, REMEDY_PATIENCE_MS));
      return Promise.all([
        outage?.status !== "unsolved" && states.fetch(outage),
        hasRemedies && Promise.race([preparePreview(outage, remedyName), patience]),
      ]);
    },
  };
}

/** A flow's rows are those that are energised. The drawing wants a value or null for every row. */
function byRow({ buses, branches, busIndex }, branchFlows, busFlows) {
  const nulls = ({ in_service }) => in_service.map(() => null);
  const [from_mw, loading, voltage_pu] = [branches, branches, buses].map(nulls);
  for (const flow of branchFlows.items) {
    from_mw[flow.row - 1] = flow.from_mw;
    loading[flow.row - 1] = flow.loading;
  }
  for (const flow of busFlows.items) voltage_pu[busIndex.get(String(flow.bus))] = flow.voltage_pu;
  return { model: branchFlows.model, rating: branchFlows.rating, from_mw, loading, voltage_pu };
}
