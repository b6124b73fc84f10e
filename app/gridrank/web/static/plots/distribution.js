// How the branches' scores are spread, after Figure 1 of Jin et al.

import { h, message } from "../common/dom.js";
import { counted, percent, score } from "../common/format.js";
import { SERIES_COLOURS } from "../common/palette.js";
import { accountOf, notesOf } from "../views/parts.js";
import { figure, figuresTable, plainText } from "./figure.js";

export function distributionPage(grid, ranking) {
  const scores = ranking.items.map((row) => row.score);
  if (!scores.some((each) => each > 0))
    return message("No scores", "No branch in service joins two buses.");
  const sum = (values) => values.reduce((total, each) => total + each, 0);
  const leaders = (share) => scores.slice(0, Math.ceil(share * scores.length));
  const heldBy = (share) => percent(sum(leaders(share)) / sum(scores));
  const colour = SERIES_COLOURS[0];

  const byRank = figure({
    title: "Score by rank",
    caption: `The top tenth of the branches holds ${heldBy(0.1)} of all betweenness.`,
    traces: [
      {
        x: ranking.items.map((row) => row.rank),
        y: scores,
        text: ranking.items.map((row) => plainText(grid.branches.label[row.row - 1])),
        hovertemplate: "%{text}<br>rank %{x:,}, score %{y:,.1f}<extra></extra>",
        mode: "lines",
        fill: "tozeroy",
        fillcolor: `${colour}30`,
        line: { color: colour },
      },
    ],
    x: { title: "Rank", tickformat: "," },
    y: { title: "Betweenness" },
    showlegend: false,
  });
  const histogram = figure({
    title: "Branches by score",
    caption: "The count is on a logarithmic scale, so that the few highest scores show.",
    traces: [
      {
        type: "histogram",
        x: scores,
        xbins: { start: 0, size: (1.001 * scores[0]) / 40 },
        marker: { color: colour },
        hovertemplate: "%{y:,} with a score of %{x}<extra></extra>",
      },
    ],
    x: { title: "Betweenness", hoverformat: ".3s" },
    y: { title: "Branches", type: "log", dtick: 1 },
    showlegend: false,
  });
  const rows = [0.01, 0.05, 0.1, 0.2, 0.5].map((share) => [
    `Top ${percent(share)}`,
    counted(leaders(share).length, "branch", "branches"),
    score(leaders(share).at(-1)),
    heldBy(share),
  ]);
  return [
    accountOf(ranking, `by ${ranking.weight}`),
    notesOf(ranking.notes),
    h("div.plots", {}, byRank, histogram),
    figuresTable(["Selection", "Size", "Lowest score", "Share of all betweenness"], rows),
  ];
}
