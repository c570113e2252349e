"""Whether an alert rule is met."""

from collections.abc import Mapping, Sequence

from bot.protocol.settings import AlertRule
from instruments import Instrument, score_answers

Codes = Mapping[str, int | None]


def level_reached(rule: AlertRule, codes: Codes) -> int | None:
    """The raw code of the rule's item, if it is at or past the rule's level."""
    code = codes.get(rule.item or "")
    if code is None:
        return None
    high = rule.at_least is not None and code >= rule.at_least
    low = rule.at_most is not None and code <= rule.at_most
    return code if high or low else None


def worsening(
    rule: AlertRule, instrument: Instrument, before: Codes, after: Codes
) -> tuple[float, float] | None:
    """The earlier and the later score, if the later is worse by the rule's amount or more."""
    if rule.score is None or rule.worsens_by is None:
        return None
    earlier, later = (score_answers(instrument, codes)[rule.score] for codes in (before, after))
    if earlier is None or later is None:
        return None
    loss = earlier - later if instrument.score(rule.score).higher_is == "better" else later - earlier
    return (earlier, later) if round(loss, 9) >= rule.worsens_by else None


def missed_run(missed: Sequence[bool]) -> int:
    """How many waves in a row, up to the latest, were missed."""
    return next((run for run, was_missed in enumerate(reversed(missed)) if not was_missed), len(missed))
