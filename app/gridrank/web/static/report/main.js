// The report: the console's views over results that the file itself holds.

import { button, fill, h, message, refill } from "../common/dom.js";
import { Grid } from "../common/grid.js";
import { currentTheme, themes, useTheme } from "../common/palette.js";
import { currentPlace, note, watchPlace } from "../common/place.js";
import { themeButton } from "../common/theme.js";
import { distributionPage } from "../plots/distribution.js";
import { drawForPaper } from "../plots/figure.js";
import { hitRatePage } from "../plots/hit-rate.js";
import { threadsPage } from "../plots/threads.js";
import { Findings } from "../security/findings.js";
import { baseCellOf, verdictOf } from "../security/verdict.js";
import { securityView } from "../security/view.js";
import { rulesOf } from "../security/words.js";
import { VIEW_TITLES, subjectOf, viewLinks } from "../views/parts.js";
import { keyed, rankingView } from "../views/ranking.js";
import { screeningView } from "../views/screening.js";
import { Workspace } from "../views/workspace.js";
import { documentOf } from "./document.js";
import { hourName, hoursSections } from "./hours.js";

const contents = JSON.parse(document.getElementById("contents").textContent);
const { rankings, studies, drawing, security, hours } = contents;
const grid = new Grid(drawing);
const drawn = { grid, rankings, rows: keyed(grid, rankings) };
const size = { buses: drawing.buses.id.length, branches: drawing.branches.label.length };
const findings = typeof security === "string" ? null : new Findings(security);
const source = findings && sourceOf(security);
const titles = {
  ...(hours && { hours: "Hours" }),
  security: null,
  document: "Document",
  ...VIEW_TITLES,
  ...(hours && { security: "Worst hour" }),
};
const theme = themeButton();
const workspace = new Workspace();
const views = h("nav", { "aria-label": "Views" });
const paper = h("div.paper");
let shown = null;

/** A report holds the flows and remedies of its worst outages only. */
function sourceOf({ states, remedies, remedied }) {
  const held = (value, error) => (value ? { value } : { error });
  const isOf = (outage) => (each) => each.outage === (outage?.outage ?? "");
  return {
    remedied,
    state: (outage, remedy) =>
      held(
        states.filter(isOf(outage)).find((each) => each.remedy === (remedy?.rank ?? null)),
        "Its flows are not in this report",
      ),
    remedies: (outage) =>
      held(
        remedies.some(isOf(outage)) && remedies.filter(isOf(outage)),
        `Not in this report, which was written with --remedies ${remedied}.`,
      ),
  };
}

function wholeDocument() {
  const about = { ...contents, size };
  return documentOf({ about, grid, rankings, findings, source, hours, whyNoSecurity: security });
}

function verdict() {
  const title = hours ? `Only ${hourName(hours.shown)}` : "Rules";
  const rules = { title, text: rulesOf(findings.summary), isWide: true };
  return [verdictOf(grid, findings), baseCellOf(findings.summary), rules];
}

function show(view) {
  const study = view === "security" ? security : studies[view];
  if (typeof study === "string")
    workspace.showPage(message(`${titles[view]} is not in this report`, study));
  else if (view === "security")
    workspace.showView({ grid }, securityView({ grid, findings, source, verdict }));
  else if (view === "hours" && hours)
    workspace.showPage(h("article.document.wide", {}, hoursSections(hours)));
  else if (view === "document") workspace.showPage(wholeDocument());
  else if (view === "n1" || view === "n2")
    workspace.showView(drawn, screeningView({ grid, result: study }));
  else if (view === "distribution") workspace.showPage(distributionPage(grid, rankings.branches));
  else if (view === "hit-rate") workspace.showPage(hitRatePage(study));
  else if (view === "threads") workspace.showPage(threadsPage(study));
  else workspace.showView(drawn, rankingView({ ...drawn, gridNotes: contents.notes }));
}

// Whatever the screen shows, paper gets the document, in dark ink.
window.addEventListener("beforeprint", () => {
  const onScreen = currentTheme();
  useTheme("light");
  fill(paper, wholeDocument());
  drawForPaper(paper);
  const restore = () => {
    paper.querySelectorAll(".plot").forEach(Plotly.purge);
    fill(paper);
    useTheme(onScreen);
  };
  window.addEventListener("afterprint", restore, { once: true });
});
themes.addEventListener("change", () => workspace.view || show(shown));

const bar = h(
  "div.bar",
  {},
  h("span.brand", { title: contents.made_by }, "gridrank report"),
  h("div.subject", {}, subjectOf({ ...contents, ...size }, h("time", {}, contents.written))),
  views,
  button("Print", () => window.print()),
  theme,
);
document.body.prepend(h("header", {}, bar), workspace.node, paper);
watchPlace(() => {
  if (!currentPlace().view) note({ view: hours ? "hours" : findings ? "security" : "ranking" });
  const { view } = currentPlace();
  refill(views, viewLinks(titles));
  if (view === shown) workspace.update();
  else show((shown = view));
});
