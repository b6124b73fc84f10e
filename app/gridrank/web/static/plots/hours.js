// An assessment over snapshots in pictures: hours against elements, and duration curves.

import { h } from "../common/dom.js";
import { counted, number } from "../common/format.js";
import { INK, SCALES, SERIES_COLOURS } from "../common/palette.js";
import { figure, plainText } from "./figure.js";

const MOST_COLUMNS = 366;
const MOST_TICKS = 4;
const ROW_PX = 15;
const CURVE_PX = 250;
const DASHES = ["solid", "dash", "dot", "dashdot", "longdash"];
const SEVERITY_STEPS_PERMILLE = [0, 50, 200];

// A column that stands for several hours shows the last of these that any of them has.
const LEVELS = [
  "no violation",
  "not checked",
  "up to 5% or 0.005 pu past the limit",
  "up to 20% or 0.02 pu",
  "more",
  "no solution",
];
const [NONE, UNCHECKED, UNSOLVED] = [0, 1, LEVELS.length - 1];

const levelColours = () => [INK.raised, INK.unscored, ...SCALES.severity, INK.mark];

function levelOf(permille) {
  const passed = SEVERITY_STEPS_PERMILLE.filter((step) => permille > step).length;
  return passed ? UNCHECKED + passed : NONE;
}

/** A row of levels for the whole grid, and one for each of the worst elements. */
function levelsOf({ hourly: { status, base_status, severity }, histories }) {
  const unknown = (hour) => (base_status[hour] === "unsolved" ? UNSOLVED : UNCHECKED);
  const ofGrid = (each, hour) =>
    ({
      unsolved: UNSOLVED,
      unchecked: UNCHECKED,
      violation: levelOf(Math.max(1, 1000 * severity[hour])),
    })[each] ?? NONE;
  return [
    status.map(ofGrid),
    ...histories.map(({ severity_permille }) =>
      severity_permille.map((each, hour) => (each === null ? unknown(hour) : levelOf(each))),
    ),
  ];
}

/** The hours from `first` to before `end`. With fewer pixels than hours, none may hide a bad one. */
function columnsOf(levels, names, times, first, end) {
  const span = Math.ceil((end - first) / MOST_COLUMNS);
  const starts = Array.from(
    { length: Math.ceil((end - first) / span) },
    (_, n) => first + n * span,
  );
  const last = (start) => Math.min(start + span, end) - 1;
  const when = (start) =>
    plainText(span > 1 ? `Worst of ${times[start]} to ${times[last(start)]}` : times[start]);
  const z = levels.map((row) =>
    starts.map((start) => Math.max(...row.slice(start, last(start) + 1))),
  );
  const text = z.map((row, place) =>
    row.map((level, n) => `${names[place]}<br>${when(starts[n])}<br>${LEVELS[level]}`),
  );
  const stride = Math.ceil((end - first) / MOST_TICKS);
  const ticks = Array.from(
    { length: Math.ceil((end - first) / stride) },
    (_, n) => first + n * stride,
  );
  return {
    cells: { x: [...starts, end], z, text },
    tickvals: ticks.map((hour) => hour + 0.5),
    ticktext: ticks.map((hour) => plainText(times[hour])),
  };
}

export function hoursAgainstElements(hours) {
  const { time } = hours.hourly;
  const levels = levelsOf(hours);
  const elements = hours.elements.slice(0, hours.histories.length);
  const names = ["Whole grid", ...elements.map(({ element }) => plainText(element))];
  const columns = (first, end) => columnsOf(levels, names, time, first, end);
  const { cells, tickvals, ticktext } = columns(0, time.length);
  const colours = levelColours();
  const onZoom = (plot) => {
    const { autorange, range } = plot.layout.xaxis;
    const within = (hour) => Math.max(0, Math.min(time.length, hour));
    const [first, end] = autorange
      ? [0, time.length]
      : [within(Math.floor(range[0])), within(Math.ceil(range[1]))];
    if (first === end) return;
    const { cells, tickvals, ticktext } = columns(first, end);
    const xaxis = { ...plot.layout.xaxis, tickvals, ticktext };
    Plotly.react(plot, [{ ...plot.data[0], ...cells }], { ...plot.layout, xaxis });
  };
  const key = (text, level) => {
    const swatch = h("i.swatch");
    swatch.style.background = colours[level];
    return h("span.key", {}, swatch, text);
  };
  const span = Math.ceil(time.length / MOST_COLUMNS);
  return figure({
    title: "Hours against elements",
    caption: [
      "Each element's worst violation, before or after any outage.",
      elements.length < hours.summary.elements &&
        `The worst ${elements.length} of ${counted(hours.summary.elements, "element")}.`,
      span > 1 && `A column shows the worst of ${number(span)} snapshots: drag to zoom in.`,
    ]
      .filter(Boolean)
      .join(" "),
    traces: [
      {
        type: "heatmap",
        ...cells,
        zmin: 0,
        zmax: UNSOLVED,
        colorscale: colours.map((colour, level) => [level / UNSOLVED, colour]),
        showscale: false,
        ygap: 2,
        hovertemplate: "%{text}<extra></extra>",
      },
    ],
    x: { tickvals, ticktext, showgrid: false, zeroline: false, ticks: "outside" },
    y: {
      tickvals: [...names.keys()],
      ticktext: names,
      autorange: "reversed",
      fixedrange: true,
      showgrid: false,
      zeroline: false,
      tickfont: { size: 11 },
    },
    showlegend: false,
    heightPx: 70 + ROW_PX * names.length,
    keys: h("div.keys", {}, LEVELS.map(key)),
    onZoom,
  });
}

/** Steps from the worst value down, each as wide as its snapshot lasts. Unknown hours have none. */
function durationTrace(name, values, durations, isFalling, place) {
  const known = [...values.keys()].filter((hour) => values[hour] !== null);
  known.sort((a, b) => (isFalling ? values[b] - values[a] : values[a] - values[b]));
  const x = [0];
  for (const hour of known) x.push(x.at(-1) + durations[hour]);
  return {
    name: plainText(name),
    x,
    y: [known[0], ...known].map((hour) => values[hour]),
    mode: "lines",
    line: { shape: "vh", width: 2, color: SERIES_COLOURS[place], dash: DASHES[place] },
  };
}

export function durationCurves({ hourly, histories, elements, summary }) {
  const curved = histories
    .map(({ values }, place) => ({ ...elements[place], values }))
    .filter(({ values }) => values);
  const branches = curved.filter(({ kind }) => kind === "overload");
  const buses = curved.filter(({ kind }) => kind !== "overload");
  const unknown = summary.without_base_solution + summary.not_assessed;
  const leftOut = unknown
    ? ` Left out: ${counted(unknown, "snapshot")} with no solution or data.`
    : "";
  const plot = (title, caption, series, y, limit) => {
    const known = series.filter(([, values]) => values.some((each) => each !== null));
    const traces = known.map(([name, values, isFalling], place) =>
      durationTrace(name, values, hourly.duration_h, isFalling, place),
    );
    const line = { color: INK.overload, width: 1 };
    if (limit)
      traces.push({ name: "limit", x: [0, summary.hours], y: [limit, limit], mode: "lines", line });
    const x = { title: "Hours this bad or worse", range: [0, summary.hours], tickformat: ",~f" };
    return (
      known.length > 0 &&
      figure({ title, caption: caption + leftOut, traces, x, y, heightPx: CURVE_PX })
    );
  };
  const loading = { title: "Loading", tickformat: ".0%", hoverformat: ".1%" };
  const voltage = { title: "Voltage, pu", hoverformat: ".3f" };
  const rating = `rating ${summary.rating.toUpperCase()}`;
  return h(
    "div.curves",
    {},
    plot(
      "Duration of the highest loading",
      `Of any branch. The base case is held to rating A, and an outage to ${rating}.`,
      [
        ["after an outage", hourly.max_loading, true],
        ["base case", hourly.base_max_loading, true],
      ],
      loading,
      summary.threshold,
    ),
    plot(
      "Duration of the worst branches' loading",
      `The highest before or after any outage, as a share of ${rating}.`,
      branches.map(({ element, values }) => [element, values, true]),
      loading,
      summary.threshold,
    ),
    summary.model === "ac" &&
      plot(
        "Duration of the extreme voltages",
        "Of any bus, after any outage.",
        [
          ["lowest", hourly.min_voltage_pu, false],
          ["highest", hourly.max_voltage_pu, true],
        ],
        voltage,
      ),
    plot(
      "Duration of the worst buses' voltage",
      "The furthest in the direction of its violation, before or after any outage.",
      buses.map(({ element, values, kind }) => [element, values, kind === "high_voltage"]),
      voltage,
    ),
  );
}
