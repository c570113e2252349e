"""A made-up instrument and study, small enough to answer in a few taps."""

from datetime import UTC, datetime

MONDAY = datetime(2027, 3, 1, 9, 5, tzinfo=UTC)

SLEEP = """
id = "sleep"
title = { en = "Sleep", si = "නින්ද", zh = "睡眠" }
recall_days = 7

[scales.often]
values = [0, 1, 2]

[scales.often.labels]
en = ["Never", "Sometimes", "Always"]
si = ["කවදාවත් නැහැ", "සමහර විට", "හැම විටම"]
zh = ["从不", "有时", "总是"]

[[items]]
id = "wake"
scale = "often"
reverse = true
text = { en = "Did you wake at night?", si = "රාත්\u200dරියේ ඇහැරුණාද?", zh = "您夜里醒过吗？" }
proxy_text = { en = "Did they wake at night?", si = "රෝගියා ඇහැරුණාද?", zh = "患者夜里醒过吗？" }

[[items]]
id = "rested"
scale = "often"
text = { en = "Did you feel rested?", si = "විවේකයක් දැනුණාද?", zh = "您休息好了吗？" }

[[items]]
id = "calm"
scale = "often"
text = { en = "Was bedtime <calm> & quiet?", si = "සන්සුන්ව හිටියාද?", zh = "您睡前平静吗？" }

[[scores]]
id = "total"
items = ["wake", "rested", "calm"]
method = "sum"
"""

SETTINGS = {
    "title": "Sleep study",
    "timezone": "UTC",
    "languages": ["en", "si", "zh"],
    "send_at": "09:00",
    "quiet_hours": [],
    "min_answer_ms": 0,
}
WEEKLY = {
    "id": "weekly",
    "instruments": ["sleep"],
    "every_days": 7,
    "waves": 4,
    "window_days": 3,
    "remind_after_hours": [24, 48],
}


def study_settings(schedule=None, **settings):
    """The sample study.toml as a dict, with `schedule` laid over its one schedule. None removes a key."""
    weekly = {key: value for key, value in (WEEKLY | (schedule or {})).items() if value is not None}
    return SETTINGS | {"schedules": [weekly]} | settings
