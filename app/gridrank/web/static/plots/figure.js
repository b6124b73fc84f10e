// One plot, drawn by plotly.js in the page's colours.

import { h } from "../common/dom.js";
import { INK } from "../common/palette.js";

const PAPER_WIDTH_PX = 680; // fits A4 and Letter
const drawers = new WeakMap();

/** plotly.js reads tags in its texts, so a name must go through this first. */
export function plainText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** `x` and `y` are plotly.js axes, with `title` as a string. The plot follows its box's size. */
export function figure({
  title,
  caption,
  traces,
  x,
  y,
  showlegend = true,
  heightPx,
  keys,
  onZoom,
}) {
  const rules = { gridcolor: INK.rule, zerolinecolor: INK.rule, linecolor: INK.rule };
  const axis = (own) => ({
    ...rules,
    automargin: true,
    ...own,
    title: { text: own.title, standoff: 10 },
  });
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
  if (heightPx) Object.assign(plot.style, { flex: "none", height: `${heightPx}px` });
  const draw = (width, height) => {
    const isFirst = !plot.data;
    Plotly.react(
      plot,
      plot.data ?? traces,
      { ...layout, width, height },
      { displayModeBar: false },
    );
    if (isFirst && onZoom) plot.on("plotly_relayout", () => onZoom(plot));
  };
  drawers.set(plot, (width) => draw(width, heightPx));
  const sizes = new ResizeObserver(([{ contentRect }]) => {
    if (plot.isConnected) return contentRect.width && draw(contentRect.width, contentRect.height);
    sizes.disconnect();
    Plotly.purge(plot);
  });
  sizes.observe(plot);
  const heading = h("figcaption", {}, h("h2", {}, title), h("p.muted", {}, caption));
  return h("figure", {}, heading, plot, keys);
}

/** Printing gives no time to observe a size. The plots must have a `heightPx`. */
export function drawForPaper(node) {
  for (const plot of node.querySelectorAll(".plot")) drawers.get(plot)(PAPER_WIDTH_PX);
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
