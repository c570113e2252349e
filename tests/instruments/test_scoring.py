"""The scoring rule, by arithmetic on tiny instruments."""

from fractions import Fraction

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from instruments import InputError, keyed_items, parse_instrument, score_answers, score_frame, score_range

METHODS = ["sum", "mean", "percent_of_max", "percent_of_range"]
FIVE = [1, 2, 3, 4, 5]


def build(*scales, reverse="", score=""):
    """Items a, b, c… on the given scales, and one score, s, over them all. 99 is a missing code."""
    names = list("abcdefgh"[: len(scales)])
    items = "".join(
        f"[scales.{name}]\nvalues = {values}\n"
        f"[[items]]\nid = '{name}'\nscale = '{name}'\nreverse = {str(name in reverse).lower()}\n"
        for name, values in zip(names, scales, strict=True)
    )
    return parse_instrument(
        f"id = 't'\nmissing_codes = [99]\n{items}[[scores]]\nid = 's'\nitems = {names}\n{score}"
    )


def scored(instrument, *codes):
    return score_answers(instrument, dict(zip(instrument.item_ids, codes, strict=True)))["s"]


@pytest.mark.parametrize(
    ("method", "offset", "whole", "without_last", "ends"),
    [
        ("sum", 0, 12, 7 / 3 * 4, (4, 20)),
        ("sum", 1, 16, 10 / 3 * 4, (8, 24)),
        ("mean", 0, 3, 7 / 3, (1, 5)),
        ("mean", -0.5, 2.5, 5.5 / 3, (0.5, 4.5)),
        ("percent_of_max", 0, 60, 700 / 15, (20, 100)),
        ("percent_of_max", -1, 50, 400 / 12, (0, 100)),
        ("percent_of_range", 0, 50, 400 / 12, (0, 100)),
        ("percent_of_range", 10, 50, 400 / 12, (0, 100)),
    ],
)
def test_each_method_whole_and_prorated(method, offset, whole, without_last, ends):
    instrument = build(FIVE, FIVE, FIVE, FIVE, score=f"method = '{method}'\noffset = {offset}")
    assert scored(instrument, 1, 2, 4, 5) == pytest.approx(whole)
    assert scored(instrument, 1, 2, 4, None) == pytest.approx(without_last)
    assert score_range(instrument, instrument.score("s")) == ends


@pytest.mark.parametrize(
    ("values", "code", "keyed"),
    [(FIVE, 2, 4), ([0, 1], 0, 1), ([-2, -1, 0, 1, 2], -1, 1), ([3, 2, 1], 3, 1), ([0, 1, 5], 1, 4)],
)
def test_a_reversed_item_is_lowest_plus_highest_minus_the_answer(values, code, keyed):
    assert scored(build(values, reverse="a"), code) == keyed


def test_the_offset_is_added_after_reversal():
    assert scored(build([0, 1, 2, 3, 4], reverse="a", score="offset = 1"), 1) == 5 - 1


@pytest.mark.parametrize(("items", "needed"), [(1, 1), (2, 2), (3, 2), (4, 3), (7, 4), (8, 5)])
def test_a_score_needs_more_than_half_of_its_items(items, needed):
    instrument = build(*[FIVE] * items)
    assert scored(instrument, *[2] * needed, *[None] * (items - needed)) == 2 * items
    assert scored(instrument, *[2] * (needed - 1), *[None] * (items - needed + 1)) is None


def test_min_answered_can_loosen_or_tighten_the_rule():
    assert scored(build(FIVE, FIVE, FIVE, score="min_answered = 1"), None, 4, None) == 12
    assert scored(build(FIVE, FIVE, FIVE, score="min_answered = 3"), 4, 4, None) is None


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", METHODS)
def test_no_answers_give_no_score(method):
    assert score_answers(build(FIVE, score=f"method = '{method}'"), {}) == {"s": None}


def test_zero_is_an_answer_and_a_score():
    assert scored(build([0, 1], [0, 1]), 0, 0) == 0


def test_a_missing_code_is_unanswered_even_on_a_reversed_item():
    assert scored(build(FIVE, FIVE, FIVE, reverse="c"), 1, 2, 99) == 1.5 * 3


@pytest.mark.parametrize(
    ("method", "whole", "without_first"),
    [
        ("sum", 14, 13 / 2 * 3),
        ("mean", 14 / 3, 6.5),
        ("percent_of_max", 1400 / 16, 1300 / 15),
        ("percent_of_range", 1300 / 15, 1200 / 14),
    ],
)
def test_unequal_scales(method, whole, without_first):
    instrument = build([0, 1], FIVE, list(range(11)), score=f"method = '{method}'")
    assert scored(instrument, 1, 3, 10) == pytest.approx(whole)
    assert scored(instrument, None, 3, 10) == pytest.approx(without_first)


def test_higher_is_worse_does_not_change_the_number():
    assert scored(build(FIVE, score="higher_is = 'worse'"), 2) == 2


@st.composite
def item_with_answer(draw):
    low = draw(st.integers(0, 3))
    values = list(range(low, low + draw(st.integers(2, 11))))
    return values, draw(st.booleans()), draw(st.sampled_from([*values, None, 99]))


@settings(deadline=None)
@given(st.lists(item_with_answer(), min_size=1, max_size=8), st.sampled_from(METHODS), st.integers(0, 2))
def test_any_instrument_agrees_with_exact_fractions(items, method, offset):
    scales, flags, codes = zip(*items, strict=True)
    reverse = "".join(name for name, flag in zip("abcdefgh", flags, strict=False) if flag)
    found = scored(build(*scales, reverse=reverse, score=f"method = '{method}'\noffset = {offset}"), *codes)
    answered = [(v[0], v[-1], v[0] + v[-1] - c if flag else c) for v, flag, c in items if c in v]
    if 2 * len(answered) <= len(items):
        assert found is None
        return
    low, high, mean = (Fraction(sum(part), len(answered)) + offset for part in zip(*answered, strict=True))
    expected = [mean * len(items), mean, 100 * mean / high, 100 * (mean - low) / (high - low)]
    assert found == pytest.approx(float(expected[METHODS.index(method)]))


@pytest.mark.parametrize("dtype", ["float", "Int64", "object", "string"])
def test_a_frame_is_scored_by_column_name_and_left_as_it_was(dtype):
    instrument = build(FIVE, FIVE, FIVE, reverse="a")
    codes = {"c": [3, None, 99], "b": [2, 2, None], "a": [1, 2, 5]}
    answers = pd.DataFrame(codes, index=[7, 7, 3], dtype="Int64").astype(dtype).assign(participant="001")
    before = answers.copy()
    scores = pd.DataFrame({"s": [10, 9, None], "s_answered": [3, 2, 1]}, index=[7, 7, 3])
    keyed = pd.DataFrame({"a": [5, 4, 1], "b": [2, 2, None], "c": [3, None, None]}, [7, 7, 3], dtype=float)
    pd.testing.assert_frame_equal(score_frame(instrument, answers), scores)
    pd.testing.assert_frame_equal(keyed_items(instrument, answers), keyed)
    pd.testing.assert_frame_equal(answers, before)


@pytest.mark.parametrize("blank", [None, pd.NA, "", " "])
def test_a_blank_cell_is_unanswered(blank):
    scores = score_frame(build(FIVE, FIVE, FIVE), pd.DataFrame({"a": [blank], "b": [1], "c": [2]}))
    assert scores.to_dict("records") == [{"s": 4.5, "s_answered": 2}]


def test_a_frame_with_no_rows_gives_the_columns_alone():
    scores = score_frame(build(FIVE), pd.DataFrame({"a": []}))
    assert scores.to_dict("list") == {"s": [], "s_answered": []}


@pytest.mark.parametrize("code", [0, 6, 2.5, float("inf"), "often"])
def test_a_code_off_the_scale_is_refused(code):
    with pytest.raises(InputError, match=f'column "b": "?{code}"? is not .* Use one of 1, 2, 3, 4, 5'):
        score_frame(build(FIVE, FIVE), pd.DataFrame({"a": [1, 1], "b": [1, code]}))


def test_one_session_with_codes_off_the_scale_names_each_item():
    with pytest.raises(InputError) as refusal:
        scored(build(FIVE, FIVE, FIVE), 0, 1, 6)
    assert [problem.place for problem in refusal.value.problems] == ['column "a"', 'column "c"']


@pytest.mark.parametrize(
    ("columns", "message"), [(["a"], "no column for b"), (["a", "b", "b"], '"b": There is more than one')]
)
def test_an_absent_or_repeated_column_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        score_frame(build(FIVE, FIVE), pd.DataFrame(1, index=[0], columns=columns))
