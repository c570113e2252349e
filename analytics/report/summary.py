"""What was analysed, and the verdicts as plain text."""

from collections.abc import Iterator

from analytics.analysis import Analysis
from analytics.report.names import RESPONDENTS
from analytics.report.verdict import hypothesis_count, verdicts
from analytics.results import Caution

_IN_FULL_UP_TO = 4


def summary_lines(analysis: Analysis, title: str) -> Iterator[str]:
    """With many scores the answers are brief. A warning is spelt out once, and then only named."""
    yield f"{analysis.sessions.instrument.id}: {scope(analysis)}"
    if is_simulated(analysis, title):
        yield "Simulated data: these figures describe no real patients."
    found, said = verdicts(analysis), set[Caution]()
    for verdict in found:
        yield ""
        yield f"{verdict.score.id} ({RESPONDENTS[verdict.respondent]}; higher is {verdict.score.higher_is})"
        for answer in (answer for answer in verdict.answers if answer.detail):
            in_full = len(found) <= _IN_FULL_UP_TO
            fresh = [caution for caution in answer.cautions if in_full and caution not in said]
            named = ", ".join(caution.label for caution in answer.cautions if caution not in fresh)
            detail = f" {answer.detail}" if in_full else ""
            yield f"  {answer.question} {answer.brief}.{detail}" + (f" (! {named})" if named else "")
            yield from (f"    ! {caution.text}" for caution in fresh)
            said.update(fresh)
    if analysis.outcomes:
        yield ""
        yield hypothesis_count(analysis)


def is_simulated(analysis: Analysis, title: str) -> bool:
    sources = analysis.sessions.facts["source"].dropna().unique()
    return "simulated" in title.lower() or any(source.lower() == "simulated" for source in sources)


def scope(analysis: Analysis) -> str:
    facts = analysis.sessions.facts
    counted, schedules = facts[facts["counted"]], facts["schedule"].dropna().unique()
    kind = "completed or partial" if analysis.options.include_partial else "completed"
    counts = {
        "participant": counted["person"].nunique(),
        f"{kind} session": len(counted),
        "wave": counted["wave"].nunique(),
    }
    parts = [f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items()]
    return ", ".join([*parts, *(f"schedule {name}" for name in schedules)])
