"""The built-in keys, against the papers' tables and sums done by hand."""

import re
from pathlib import Path

import pytest

import instruments
from instruments import BUILTIN_IDS, load_instrument, score_answers, score_range


def ids(spans):
    """Expands "pq1-3 pq7" to pq1, pq2, pq3, pq7."""
    return [
        f"{prefix}{number}"
        for prefix, first, last in re.findall(r"([a-z]+)(\d+)(?:-(\d+))?", spans)
        for number in range(int(first), int(last or first) + 1)
    ]


KEYS = {
    "sf-sis": {
        "items": "sis1-8",
        "codes": (1, 2, 3, 4, 5),
        "reversed": "",
        "recall": [7, 7, 7, 7, 14, 14, 14, 28],
        "scores": {"total": "sis1-8", "index": "sis1-8"},
    },
    "pqoli": {
        "items": "pq1-21",
        "codes": (1, 2, 3, 4, 5),
        "reversed": "pq1-13 pq15-20",
        "recall": [7] * 21,
        "scores": {
            "physical_social": "pq1-10",
            "financial": "pq11-13 pq15",
            "pain_emotional": "pq14 pq16-17",
            "environment": "pq18-21",
        },
    },
    "stroke-prom": {
        "items": "phd1-20 psd1-14 sod1-7 thd1-5",
        "codes": (0, 1, 2, 3, 4),
        "reversed": "phd1-12 psd1-14 sod1-3",
        "recall": [14] * 46,
        "scores": {
            "total": "phd1-20 psd1-14 sod1-7 thd1-5",
            "physical": "phd1-20",
            "somatic": "phd1-7",
            "cognition": "phd8-10 phd13",
            "communication": "phd11-12 phd14-15",
            "self_help": "phd16-20",
            "psychological": "psd1-14",
            "anxiety": "psd1-5",
            "depression": "psd6-10",
            "avoidance": "psd11-14",
            "social": "sod1-7",
            "social_contacts": "sod1-3",
            "family_support": "sod4-7",
            "therapeutic": "thd1-5",
        },
    },
    "chf-prom": {
        "items": "phd1-16 psd1-21 sod1-8 tre1-12",
        "codes": (0, 1, 2, 3, 4),
        "reversed": "phd1-12 psd1-21 tre12",
        "recall": [14] * 57,
        "scores": {
            "total": "phd1-16 psd1-21 sod1-8 tre1-12",
            "physical": "phd1-16",
            "somatic": "phd1-8",
            "appetite_sleep": "phd9-12",
            "independence": "phd13-16",
            "psychological": "psd1-21",
            "anxiety": "psd1-8",
            "depression": "psd9-14",
            "fear": "psd15-17",
            "paranoia": "psd18-21",
            "social": "sod1-8",
            "social_support": "sod1-5",
            "support_use": "sod6-8",
            "therapeutic": "tre1-12",
            "compliance": "tre1-2",
            "satisfaction": "tre3-10",
            "side_effects": "tre11-12",
        },
    },
}

# On the two PROMs, code 0 is worth 5 on a reversed item and 1 on a plain one.
CASES = {
    "sf-sis": ([3, 4, 5, 4, 2, 3, 1, 2], {"total": 24, "index": 50}),
    "pqoli": (
        [2] * 21,
        {"physical_social": 80, "environment": 70, "financial": 80, "pain_emotional": 200 / 3},
    ),
    "stroke-prom": (
        [0] * 46,
        {"total": 162, "physical": 68, "psychological": 70, "social": 19, "therapeutic": 5}
        | {"somatic": 35, "cognition": 16, "communication": 12, "self_help": 5}
        | {"anxiety": 25, "depression": 25, "avoidance": 20, "social_contacts": 15, "family_support": 4},
    ),
    "chf-prom": (
        [0] * 57,
        {"total": 193, "physical": 64, "psychological": 105, "social": 8, "therapeutic": 16}
        | {"somatic": 40, "appetite_sleep": 20, "independence": 4}
        | {"anxiety": 40, "depression": 30, "fear": 15, "paranoia": 20}
        | {"social_support": 5, "support_use": 3, "compliance": 2, "satisfaction": 8, "side_effects": 6},
    ),
}

each_builtin = pytest.mark.parametrize("name", BUILTIN_IDS)


def test_every_shipped_instrument_is_listed_and_has_a_key_and_a_scoring_case():
    shipped = {path.stem for path in Path(instruments.__file__).with_name("builtin").glob("*.toml")}
    assert shipped == set(BUILTIN_IDS) == set(KEYS) == set(CASES)


@each_builtin
def test_the_worked_example_gives_every_score(name):
    instrument, (codes, expected) = load_instrument(name), CASES[name]
    answers = dict(zip(instrument.item_ids, codes, strict=True))
    assert score_answers(instrument, answers) == pytest.approx(expected)


@each_builtin
def test_each_item_has_its_place_codes_direction_and_recall(name):
    instrument, key = load_instrument(name), KEYS[name]
    assert instrument.id == name
    assert [
        (i.id, instrument.values(i.id), i.reverse, instrument.recall(i.id)) for i in instrument.items
    ] == [
        (item, key["codes"], item in ids(key["reversed"]), days)
        for item, days in zip(ids(key["items"]), key["recall"], strict=True)
    ]


@each_builtin
def test_each_score_has_its_items_and_needs_more_than_half(name):
    scores = load_instrument(name).scores
    assert {s.id: list(s.items) for s in scores} == {s: ids(i) for s, i in KEYS[name]["scores"].items()}
    assert {(s.min_answered, s.higher_is) for s in scores} == {(None, "better")}


def test_sf_sis_asks_strength_and_frequency_on_their_own_scales():
    others = {i.id: i.scale for i in load_instrument("sf-sis").items if i.scale != "difficulty"}
    assert others == {"sis1": "strength", "sis3": "frequency", "sis8": "frequency"}


@pytest.mark.parametrize(
    ("name", "score", "worst", "best"),
    [
        ("sf-sis", "total", 8, 40),
        ("sf-sis", "index", 0, 100),
        *(("pqoli", score, 20, 100) for score in KEYS["pqoli"]["scores"]),
        ("stroke-prom", "total", 46, 230),
        ("chf-prom", "total", 57, 285),
    ],
)
def test_the_worst_and_best_answers_reach_the_ends_of_the_range(name, score, worst, best):
    instrument, key = load_instrument(name), KEYS[name]
    low, *_, high = key["codes"]
    ill = {item: high if item in ids(key["reversed"]) else low for item in ids(key["items"])}
    well = {item: low + high - code for item, code in ill.items()}
    assert [score_answers(instrument, answers)[score] for answers in (ill, well)] == [worst, best]
    assert score_range(instrument, instrument.score(score)) == (worst, best)


@pytest.mark.parametrize(("content", "pain", "quartile"), [(2, 3, 53.33), (4, 3, 66.67), (5, 2, 86.67)])
def test_pqoli_can_give_the_quartiles_in_its_paper(content, pain, quartile):
    scores = score_answers(load_instrument("pqoli"), {"pq14": content, "pq16": pain, "pq17": pain})
    assert scores["pain_emotional"] == pytest.approx(quartile, abs=0.005)


@pytest.mark.parametrize(
    ("name", "n", "alphas"),
    [
        ("stroke-prom", 475 + 104, [0.888, 0.908, 0.879, 0.861, 0.905]),
        ("chf-prom", 360 + 100, [0.903, 0.941, 0.827, 0.839, 0.913]),
    ],
)
def test_the_proms_carry_their_published_alphas(name, n, alphas):
    domains = ["physical", "psychological", "social", "therapeutic", "total"]
    published = [load_instrument(name).score(domain).published for domain in domains]
    assert [(figures.alpha, figures.n) for figures in published] == [(alpha, n) for alpha in alphas]


def test_pqoli_carries_its_published_figures():
    assert {s.id: s.published.model_dump() for s in load_instrument("pqoli").scores} == {
        "physical_social": {"alpha": 0.906, "mean": 56.17, "sd": 22.35, "n": 180},
        "environment": {"alpha": 0.880, "mean": 58.15, "sd": 20.23, "n": 180},
        "financial": {"alpha": 0.803, "mean": 44.25, "sd": 16.74, "n": 180},
        "pain_emotional": {"alpha": 0.682, "mean": 66.93, "sd": 20.69, "n": 180},
    }
