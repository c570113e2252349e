"""The report, in Chromium."""

import pytest

from analytics import Options, analyze, render_report
from instruments import load_instrument
from instruments.hypotheses import Hypothesis
from tests.analytics.simulated import figure, follow_up, instrument_of
from tests.support.browser import axe_violations, chromium

PQOLI = load_instrument("pqoli")
ARMS = {"rehabilitation": "පුනරුත්ථාපනය", "usual care": "常规 <script>alert(1)</script>"}


@pytest.fixture(scope="module")
def analysis():
    answers = follow_up(PQOLI, 120, 2, proxies=0.1).drop(columns=["rankin", "language"])
    claim = Hypothesis(
        id="h",
        instrument="pqoli",
        score="financial",
        statistic="auc",
        at_least=0.99,
        text="<i>Nearly perfect</i>",
    )
    return analyze(
        answers.replace({"arm": ARMS}), PQOLI, Options(hypotheses=(claim,), late_hypotheses=frozenset("h"))
    )


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def page(browser, analysis):
    page = browser.new_page(viewport={"width": 680, "height": 900})
    page.set_content(render_report(analysis, "<b>中风</b>", {"item.pq1": "ඇවිදීම & <u>"}))
    return page


def test_it_opens_with_a_verdict_that_gives_the_tables_figures(page, analysis):
    table, verdict = analysis.table(), page.inner_text("#patient-financial")
    assert page.locator("h2").first.inner_text() == "Verdict"
    assert f"Up to {figure(table, 'sdc', 'financial')['estimate']:.1f} points" in verdict
    assert "Did not hold: <i>Nearly perfect</i>" in verdict
    assert "Declared after the first answer" in verdict
    assert "Simulated data" in page.inner_text("header")


def test_it_has_every_picture(page):
    labels = " ".join(svg.get_attribute("aria-label") for svg in page.locator("svg").all())
    for words in (
        "Sessions in each wave",
        "at each wave",
        "at each rating",
        "felt better",
        "Bland-Altman",
        "distribution",
        "Scree",
        "each answer",
        "most precise",
    ):
        assert words in labels


def test_published_figures_stand_beside_the_studys(page):
    row = page.locator("table", has_text="Published alpha").first.locator("tr", has_text="physical_social")
    assert "0.906" in row.inner_text()
    assert "56.17 (22.35)" in row.inner_text()


def test_users_text_stays_text_and_nothing_is_fetched(page):
    text = page.inner_text("body")
    assert all(words in text for words in (*ARMS.values(), "<b>中风</b>", "ඇවිදීම & <u>"))
    assert page.locator("script, u, link, [src], a:not([href^='#'])").count() == 0


def test_it_is_accessible(browser):
    short, page = instrument_of({"total": "a b c"}), browser.new_page()
    page.set_content(
        render_report(analyze(follow_up(short, 40, 2).drop(columns=["rankin", "language"]), short))
    )
    assert axe_violations(page) == []


def test_it_fits_a_printed_page(page):
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 680


def test_the_methods_name_only_what_was_run(page, analysis):
    methods = page.inner_text("#methods")
    assert all(words in methods for words in ("mixed model", "Terluin", "(seed 1)", analysis.fingerprint))
    once = render_report(analyze(follow_up(PQOLI, 10, 1).drop(columns="source"), PQOLI))
    assert not any(
        words in once
        for words in ("mixed model", "Terluin", "bootstrap", "Graded response models", "Simulated data")
    )
