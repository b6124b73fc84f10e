"""Small grids that tests upload."""

import json

MARKUP = '<img src=x onerror="window.hacked=1"></script><b>bold</b>'
MARKUP_ID = "<a href=//example.invalid>&"


def write_markup_grid(folder):
    """A rated ring with a spur, whose names and one id are made of markup."""
    ends = [("A", "B"), ("B", MARKUP_ID), (MARKUP_ID, "A"), (MARKUP_ID, "D")]
    grid = {
        "name": MARKUP,
        "buses": [
            {"id": "A", "name": MARKUP, "is_slack": True, "load_mw": 0},
            {"id": "B", "name": "成都 Süd", "is_slack": False, "load_mw": 60},
            {"id": MARKUP_ID, "name": MARKUP, "is_slack": False, "load_mw": 30},
            {"id": "D", "name": "=1+1", "is_slack": False, "load_mw": 10},
        ],
        "branches": [{"from_bus": a, "to_bus": b, "x": 0.1, "rating_mva": 80} for a, b in ends],
        "generators": [{"bus": "A", "output_mw": 100}],
    }
    path = folder / "markup.json"
    path.write_text(json.dumps(grid))
    return path


def write_bare_grid(folder):
    """Nothing but who is joined to whom."""
    path = folder / "bare.csv"
    path.write_text("from_bus,to_bus\n1,2\n2,3\n3,1\n3,4\n")
    return path


def assert_markup_stayed_text(page):
    assert page.locator("body img, body b, svg a").count() == 0
    assert page.evaluate("window.hacked") is None
