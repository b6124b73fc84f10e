"""One HTML file with a grid's drawing, tables and plots. It needs no server and no network."""

import html
import json
from collections.abc import Mapping
from datetime import datetime
from string import Template
from typing import Any

from gridload.grid import Grid
from gridrank import __version__
from gridrank.studies.rank import Ranking
from gridrank.studies.results import Result
from gridrank.web.assets import STATIC, content_policy, hash_source, plotly_script
from gridrank.web.bundle import bundle
from gridrank.web.drawing import drawing_of


def report_html(
    grid: Grid,
    branches: Ranking,
    buses: Ranking,
    studies: Mapping[str, Result[Any] | str],
    security: Mapping[str, Any] | str = "It was not asked for.",
    hours: Mapping[str, Any] | None = None,
) -> str:
    """`studies` has, for each of the console's other views, a result or why there is none.

    `security` is what `findings.security_of` gives, or why there is none. With the `hours` of
    `hours.hours_of`, it is that of the hour which they name.
    """
    contents = {
        "name": grid.name,
        "synthetic": grid.synthetic,
        "notes": grid.notes,
        "made_by": f"gridrank {__version__}",
        "written": f"{datetime.now().astimezone():%Y-%m-%d %H:%M %Z}",
        "security": security,
        "hours": hours,
        "drawing": drawing_of(grid),
        "rankings": {"branches": branches.to_dict(), "buses": buses.to_dict()},
        "studies": {
            view: study if isinstance(study, str) else study.to_dict()
            for view, study in studies.items()
        },
    }
    sheets = [*sorted((STATIC / "styles").glob("*.css")), STATIC / "report" / "document.css"]
    style = "\n".join(sheet.read_text(encoding="utf-8") for sheet in sheets)
    plotly = plotly_script().read_text(encoding="utf-8")
    script = bundle(STATIC / "report" / "main.js")
    return Template((STATIC / "report.html").read_text(encoding="utf-8")).substitute(
        policy=content_policy(
            scripts=f"{hash_source(plotly)} {hash_source(script)}",
            styles=hash_source(style),
            connections="'none'",
        ),
        title=html.escape(grid.name),
        style=style,
        # Without a "<", no name can end the element that holds it.
        contents=json.dumps(contents, allow_nan=False, separators=(",", ":")).replace(
            "<", "\\u003c"
        ),
        plotly=plotly,
        script=script,
    )
