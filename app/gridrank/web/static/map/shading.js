// Sorts a grid's elements into the steps of a colour scale: by betweenness, loading or voltage.
//
// A shading has a `scale` of the palette, and for `branches` and for `buses`:
//   weight   each element's prominence, from 0 to 1
//   steps    [{ level, weight, members }], the least prominent first
//   unknown  those that have no value; and `idle`, those that carry nothing

export const LOADING_STEPS = [0.5, 0.75, 0.9, 1];
export const VOLTAGE_STEPS_PU = [0.9, 0.95, 0.98, 1.02, 1.05, 1.1];

const SCORE_WEIGHTS = Array.from({ length: 12 }, (_, level) => level / 11);
const LOADING_WEIGHTS = [0.05, 0.2, 0.4, 0.65, 0.8];
const VOLTAGE_WEIGHTS = [0.6, 0.45, 0.2, 0.05, 0.12, 0.4, 0.6];
const TOLERANCE = 1e-6; // a value at a step's edge has not passed it

/** `rankings` is { branches, buses }, or null for a drawing without colours. */
export function scoreShading(grid, rankings) {
  const shaded = (of, indexOf) => {
    const [levels, rows] = [[], rankings?.[of].items ?? []];
    for (const row of rows)
      if (row.score != null) levels[indexOf(row)] = scoreLevel(row.score, rows[0].score);
    return grouped(grid[of].in_service, (index) => levels[index], SCORE_WEIGHTS);
  };
  return {
    scale: "score",
    rankings,
    branches: shaded("branches", (row) => row.row - 1),
    buses: shaded("buses", (row) => grid.busIndex.get(String(row.bus))),
  };
}

/** A few scores dwarf the rest, so the scale goes by the square root. */
function scoreLevel(score, highest) {
  const share = highest > 0 ? Math.sqrt(score / highest) : 0;
  return Math.min(SCORE_WEIGHTS.length - 1, Math.floor(share * SCORE_WEIGHTS.length));
}

/**
 * `scale` is "loading" or "voltage". A `state` is a solved power flow: its `rating`, and by row
 * `from_mw`, `loading` and `voltage_pu`, which are null for what is not energised.
 */
export function stateShading(grid, state, scale) {
  const { from_mw, loading, voltage_pu } = state;
  const { from_index, to_index } = grid.branches;
  const isLive = (values) => values.map((value) => value != null);
  const atEnds = (branch) => (voltage_pu[from_index[branch]] + voltage_pu[to_index[branch]]) / 2;
  const [ofBranch, ofBus, weights] =
    scale === "loading"
      ? [(branch) => loadingLevel(loading[branch]), () => undefined, LOADING_WEIGHTS]
      : [
          (branch) => voltageLevel(atEnds(branch)),
          (bus) => voltageLevel(voltage_pu[bus]),
          VOLTAGE_WEIGHTS,
        ];
  return {
    scale,
    state,
    branches: grouped(isLive(from_mw), ofBranch, weights),
    buses: grouped(isLive(voltage_pu), ofBus, weights),
  };
}

function loadingLevel(share) {
  return share == null ? null : LOADING_STEPS.filter((step) => share > step + TOLERANCE).length;
}

function voltageLevel(pu) {
  return VOLTAGE_STEPS_PU.filter((step) => pu > step + Math.sign(step - 1) * TOLERANCE).length;
}

function grouped(isLive, levelOf, weights) {
  const steps = weights.map((weight, level) => ({ level, weight, members: [] }));
  const shaded = { weight: new Float32Array(isLive.length), unknown: [], idle: [] };
  isLive.forEach((live, index) => {
    const step = live && steps[levelOf(index)];
    (step ? step.members : shaded[live ? "unknown" : "idle"]).push(index);
    if (step) shaded.weight[index] = step.weight;
  });
  return { ...shaded, steps: steps.sort((a, b) => a.weight - b.weight) };
}
