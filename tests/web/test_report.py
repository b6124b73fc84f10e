"""`gridrank report`, opened from the disk with no server."""

import pytest
from playwright.sync_api import expect

import gridrank
from tests.support import command
from tests.web import samples

pytestmark = [pytest.mark.browser, pytest.mark.xdist_group("console")]


@pytest.fixture
def report_of(open_tab, tmp_path):
    def written(*arguments):
        path = tmp_path / "report.html"
        done = command.gridrank("report", *arguments, "-o", path)
        tab = open_tab(path.as_uri())
        tab.open()
        return tab, done.stderr

    return written


def test_one_file_holds_the_drawing_the_tables_and_the_plots(report_of):
    tab, _ = report_of("ieee118", "--weight", "flow")
    grid = gridrank.read("ieee118")
    scores = [row.score for row in gridrank.rank(grid, weight="flow")]
    assert [cells[3] for cells in tab.rows()[:9]] == [f"{score:,.1f}" for score in scores[:9]]
    tab.page.get_by_role("row").nth(1).click()
    expect(tab.page.locator(".card")).to_contain_text("Rank 1 of 186")
    assert tab.page.locator("canvas").first.evaluate("(it) => it.toDataURL().length") > 50_000
    for order in (1, 2):
        tab.view(f"N-{order}")
        outages = [row.outage for row in gridrank.screen(grid, order, top=9)]
        assert [cells[1] for cells in tab.rows()[:9]] == outages
    tab.view("Distribution")
    assert tab.plotted()[None]["y"] == scores
    tab.view("Hit rate")
    assert {"flow", "chance"} <= tab.plotted().keys()
    tab.view("Threads")
    assert tab.plotted().keys() == {"Node betweenness", "Edge betweenness"}


def test_names_made_of_markup_stay_text(report_of, tmp_path):
    tab, _ = report_of(samples.write_markup_grid(tmp_path), "--no-timing")
    assert tab.page.title() == f"{samples.MARKUP} · gridrank report"
    expect(tab.page.get_by_role("grid")).to_contain_text("成都 Süd")
    expect(tab.page.get_by_role("grid")).to_contain_text(samples.MARKUP)
    samples.assert_markup_stayed_text(tab.page)


def test_a_study_that_is_left_out_says_why(report_of, tmp_path):
    tab, remarks = report_of(samples.write_bare_grid(tmp_path), "--no-n2", "--no-timing")
    assert len(tab.rows()) == 4
    assert "Hit rate is left out" in remarks
    expect(tab.view("Hit rate").locator(".message")).to_contain_text("rating")
    expect(tab.view("N-2").locator(".message")).to_contain_text("--n2")
