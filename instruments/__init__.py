"""Instrument definitions and their scoring. The names listed here are the public interface."""

from instruments.errors import InputError, Problem
from instruments.loading import BUILTIN_IDS, load_instrument, parse_instrument
from instruments.model import Instrument, Item, Scale, Score
from instruments.scoring import keyed_items, score_answers, score_frame, score_range

__all__ = [
    "BUILTIN_IDS",
    "InputError",
    "Instrument",
    "Item",
    "Problem",
    "Scale",
    "Score",
    "keyed_items",
    "load_instrument",
    "parse_instrument",
    "score_answers",
    "score_frame",
    "score_range",
]
