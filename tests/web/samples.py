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


def write_secure_grid(folder):
    """A ring that stands the loss of any line, or of either unit."""
    buses = [{"id": bus, "is_slack": bus == 1, "load_mw": 10, "load_mvar": 1} for bus in (1, 2, 3)]
    unit = {"output_mw": 15, "max_mw": 100, "min_mvar": -50, "max_mvar": 50, "voltage_pu": 1}
    ends = [(1, 2), (2, 3), (3, 1)]
    grid = {
        "buses": buses,
        "branches": [{"from_bus": a, "to_bus": b, "x": 0.05, "rating_mva": 80} for a, b in ends],
        "generators": [unit | {"bus": 1}, unit | {"bus": 2}],
    }
    path = folder / "secure.json"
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


def listed_rows(assessment, count):
    """The first rows of the security list, as [heading] or [element, before, after, limit]."""

    def figures(row):
        values = (row.before, row.after, row.limit)
        decimals = 3 if row.unit == "pu" else 1
        return [row.element, *("–" if each is None else f"{each:.{decimals}f}" for each in values)]

    rows = [["Base case"], *map(figures, assessment.base.violations)]
    rows = rows if assessment.base.violations else []
    violations = list(assessment.view("violations"))
    for outage in assessment.items[:count]:
        rows.append([f"Loss of {outage.outage}"])
        rows += [figures(each) for each in violations if each.outage == outage.outage]
    return rows[:count]


def assert_lists(tab, assessment, count=8):
    shown = tab.rows()[:count]
    for cells, wanted in zip(shown, listed_rows(assessment, count), strict=True):
        if len(wanted) == 1:
            assert cells[0].startswith(wanted[0])
        else:
            assert [cells[1], cells[4], cells[5].lstrip("<>"), cells[6]] == wanted


def as_drawn(loading):
    return f"{loading:.1%}" if 0.9 < loading < 1.1 else f"{loading:.0%}"
