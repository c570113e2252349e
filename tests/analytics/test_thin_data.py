"""The first weeks of a study: never a crash, and never an empty figure without its reason."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics import analyze, render_report
from analytics.report.summary import summary_lines
from tests.analytics.simulated import figure, follow_up, instrument_of

pytestmark = pytest.mark.filterwarnings("error")

SCALE = instrument_of({"body": "a b c", "mind": "d e", "pain": "f", "total": "a b c d e f"}, reverse=["b"])
ITEMS = list(SCALE.item_ids)
STUDY = follow_up(SCALE, 40, 3, proxies=0.3)


def checked(answers, instrument=SCALE):
    analysis = analyze(answers, instrument)
    table, page = analysis.table(), render_report(analysis)
    assert (table["estimate"].notna() | (table["note"] != "")).all()
    assert not np.isinf(table[["estimate", "ci_low", "ci_high", "p"]].astype(float)).any().any()
    assert not re.search(r"\b(nan|inf|None)\b(?! declared)", page + " ".join(summary_lines(analysis, "")))
    assert "Data fingerprint" in page
    assert len(analysis.people()) <= 4 * len(answers)
    return table


@pytest.mark.parametrize(
    ("answers", "statistic", "score", "reason"),
    [
        (STUDY.head(0), "mean", "total", "Too few people"),
        (STUDY.assign(status="missed"), "mean", "total", "Too few people"),
        (STUDY.query("wave == 1"), "srm", "total", "two waves"),
        (STUDY.query("participant < '000001'"), "alpha", "total", "Too few people"),
        (STUDY.query("participant < '000003'"), "kmo", "", "Too few people"),
        (STUDY.assign(change_rating=0), "auc", "total", "Nobody said that they were better"),
        (STUDY.assign(change_rating=2), "sdc", "total", '"the same"'),
        (STUDY.drop(columns="change_rating"), "auc", "total", "No change rating"),
        (STUDY.assign(c=2), "cfa_cfi", "", "same answer to c"),
        (STUDY.assign(c=STUDY["a"]), "bartlett_chi2", "", "singular"),
        (STUDY.assign(**dict.fromkeys(ITEMS, 4)), "alpha", "total", "same sum"),
        (STUDY.assign(**dict.fromkeys(ITEMS, np.nan)), "mean", "total", "Too few people"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_figure_that_cannot_be_computed_is_empty_with_its_reason(answers, statistic, score, reason):
    row = figure(checked(answers), statistic, score)
    assert np.isnan(row["estimate"])
    assert reason in row["note"]


def test_three_people_get_no_verdict():
    lines = summary_lines(
        analyze(STUDY.query("participant < '000003' and respondent == 'patient'"), SCALE), ""
    )
    answers = [line for line in lines if "?" in line]
    assert len(answers) == 16
    assert all("? Not known." in line for line in answers)


def test_caregivers_alone_are_analysed_as_caregivers():
    assert set(checked(STUDY.query("respondent == 'proxy'"))["respondent"]) == {"", "proxy"}


def test_an_instrument_with_no_scores_has_its_items_analysed():
    assert figure(checked(STUDY, SCALE.model_copy(update={"scores": ()})), "kmo")["estimate"] > 0.5


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.integers(0, 10**6),
    st.sampled_from([0.03, 0.1, 0.4, 0.9]),
    st.sampled_from([0, 0.3, 0.8]),
    st.integers(1, 5),
)
def test_any_part_of_a_study_can_be_analysed(seed, kept, holes, categories):
    rng = np.random.default_rng(seed)
    answers = STUDY.sample(frac=kept, random_state=seed)
    answers[ITEMS] = answers[ITEMS].clip(upper=categories - 1)
    optional = [*ITEMS, "change_rating", "arm", "age", "rankin", "language"]
    answers[optional] = answers[optional].mask(rng.random((len(answers), len(optional))) < holes)
    assert pd.notna(figure(checked(answers), "sessions_completed")["estimate"])
