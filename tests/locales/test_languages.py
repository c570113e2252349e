"""Language tags and names, as people and phones write them."""

import pytest

from locales.languages import SHIPPED_LANGUAGES, html_tag, is_language, match_language, own_name

SPELLINGS = {
    "en": ["en", "EN", "en-GB", "en_US", " English ", "英语", "ｅｎ"],
    "si": ["si", "si-LK", "Sinhala", "sinhalese", "සිංහල"],
    "zh": ["zh", "zh-hans", "zh_CN", "zh_Hans_CN", "Chinese (Simplified)", "Mandarin", "中文", "简体中文"],
    None: ["", " ", "ta", "Tamil", "sindhi", "zh-TW", "zh-Hant", "Chinese (Traditional)", "繁體中文"],
}


@pytest.mark.parametrize(("written", "tag"), [(w, tag) for tag, each in SPELLINGS.items() for w in each])
def test_a_language_is_matched_or_left_alone(written, tag):
    assert match_language(written, SHIPPED_LANGUAGES) == tag


@pytest.mark.parametrize("written", ["ta", "ta-LK", "Tamil", "தமிழ்"])
def test_an_added_language_is_matched_too(written):
    assert match_language(written, ["si", "ta"]) == "ta"


def test_traditional_chinese_is_matched_where_a_study_has_it():
    assert match_language("zh_Hant", ["zh", "zh-Hant"]) == "zh-Hant"


def test_only_known_tags_are_languages():
    tags = ["si", "ta", "zh-Hant", "", "xx", "Sinhala", "../en", "en_US"]
    assert list(filter(is_language, tags)) == ["si", "ta", "zh-Hant"]


def test_names_for_people_and_tags_for_browsers():
    assert [own_name(tag) for tag in SHIPPED_LANGUAGES] == ["සිංහල", "中文", "English"]
    assert [html_tag(tag) for tag in SHIPPED_LANGUAGES] == ["si", "zh-Hans", "en"]
