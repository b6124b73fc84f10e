// One plot, drawn by plotly.js in the page's colours.

import { h } from "../common/dom.js";
import { INK } from "../common/palette.js";

const AXIS = {
  gridcolor: INK.rule,
  zerolinecolor: INK.rule,
  linecolor: INK.rule,
  automargin: true,
};

/** plotly.js reads tags in its texts, so a name must go through this first. */
export function plainText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** `x` and `y` are plotly.js axes, with `title` as a string. The plot follows its box's size. */
export function figure({ title, caption, traces, x, y, showlegend = true }) {
  const axis = (own) => ({ ...AXIS, ...own, title: { text: own.title, standoff: 10 } });
  const layout = {
    paper_bgcolor: INK.panel,
    plot_bgcolor: INK.panel,
    font: { family: "system-ui, sans-serif", size: 12, color: INK.muted },
    margin: { l: 60, r: 20, t: 10, b: 45 },
    xaxis: axis(x),
    yaxis: axis(y),
    showlegend,
    legend: { font: { size: 11, color: INK.text } },
    hoverlabel: { bgcolor: INK.background, font: { color: INK.text }, namelength: -1 },
  };
  const plot = h("div.plot", { role: "img", "aria-label": `${title}. ${caption}` });
  const sizes = new ResizeObserver(
    ([
      {
        contentRect: { width, height },
      },
    ]) => {
      if (plot.isConnected)
        return Plotly.react(plot, traces, { ...layout, width, height }, { displayModeBar: false });
      sizes.disconnect();
      Plotly.purge(plot);
    },
  );
  sizes.observe(plot);
  return h("figure", {}, h("figcaption", {}, h("h2", {}, title), h("p.muted", {}, caption)), plot);
}

/** The figures behind a plot. The first column names each row. */
export function figuresTable(headings, rows) {
  const line = ([name, ...cells]) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, name),
      cells.map((cell) => h("td", {}, cell)),
    );
  const head = h(
    "tr",
    {},
    headings.map((heading) => h("th", { scope: "col" }, heading)),
  );
  return h("table.figures", {}, h("thead", {}, head), h("tbody", {}, rows.map(line)));
}
