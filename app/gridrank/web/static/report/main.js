// The report: the console's views over results that the file itself holds.

import { h, message, refill } from "../common/dom.js";
import { Grid } from "../common/grid.js";
import { currentPlace, watchPlace } from "../common/place.js";
import { distributionPage } from "../plots/distribution.js";
import { hitRatePage } from "../plots/hit-rate.js";
import { threadsPage } from "../plots/threads.js";
import { VIEW_TITLES, subjectOf, viewLinks } from "../views/parts.js";
import { keyed, rankingView } from "../views/ranking.js";
import { screeningView } from "../views/screening.js";
import { Workspace } from "../views/workspace.js";

const contents = JSON.parse(document.getElementById("contents").textContent);
const { rankings, studies, drawing } = contents;
const grid = new Grid(drawing);
const drawn = { grid, rankings, rows: keyed(grid, rankings) };
const workspace = new Workspace();
const views = h("nav", { "aria-label": "Views" });
let shown = null;

function show(view) {
  const study = studies[view];
  if (typeof study === "string")
    workspace.showPage(message(`${VIEW_TITLES[view]} is not in this report`, study));
  else if (view === "n1" || view === "n2")
    workspace.showView(drawn, screeningView({ grid, result: study }));
  else if (view === "distribution") workspace.showPage(distributionPage(grid, rankings.branches));
  else if (view === "hit-rate") workspace.showPage(hitRatePage(study));
  else if (view === "threads") workspace.showPage(threadsPage(study));
  else workspace.showView(drawn, rankingView({ ...drawn, gridNotes: contents.notes }));
}

const size = { buses: drawing.buses.id.length, branches: drawing.branches.label.length };
const subject = h("div.subject", {}, subjectOf({ ...contents, ...size }));
const bar = h(
  "div.bar",
  {},
  h("span.brand", { title: contents.made_by }, "gridrank report"),
  subject,
  views,
);
document.body.prepend(h("header", {}, bar), workspace.node);
watchPlace(() => {
  const { view } = currentPlace();
  refill(views, viewLinks());
  if (view === shown) workspace.update();
  else show((shown = view));
});
