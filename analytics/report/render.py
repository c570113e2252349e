"""The report as one self-contained HTML page."""

from collections.abc import Iterator, Mapping

from jinja2 import Environment, PackageLoader, StrictUndefined
from threadpoolctl import threadpool_limits

from analytics.analysis import Analysis, Progress
from analytics.report.blocks import Page, Section
from analytics.report.methods import methods_paragraph, provenance
from analytics.report.names import RESPONDENTS
from analytics.report.summary import is_simulated, scope
from analytics.report.validity import groups_and_correlations, hypotheses
from analytics.report.verdict import hypothesis_count, verdicts
from analytics.results import Key
from instruments import score_range


def render_report(
    analysis: Analysis,
    title: str = "",
    labels: Mapping[str, str] | None = None,
    progress: Progress | None = None,
) -> str:
    """The page's HTML. `labels` may give the instrument's `title` and the text of each `item.<id>`."""
    everyone, instrument = analysis.sessions, analysis.sessions.instrument
    own = {"title": instrument.title, **{f"item.{item.id}": item.text for item in instrument.items}}
    labels = {key: text.get("en") or next(iter(text.values())) for key, text in own.items() if text} | dict(
        labels or {}
    )
    page, name = Page(analysis, labels), labels.get("title", instrument.id)
    sections: list[Section] = []
    with threadpool_limits(1):
        for section in _sections(page):
            sections.append(section)
            if progress:
                progress("Report", len(sections) / (3 + 6 * len(everyone.by_respondent)))
    simulated = is_simulated(analysis, title)
    templates = Environment(
        loader=PackageLoader("analytics.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("report.html").render(
        title=title,
        name=name,
        simulated=simulated,
        scope=scope(analysis),
        verdicts=verdicts(analysis),
        respondents=RESPONDENTS,
        ranges={score.id: score_range(instrument, score) for score in instrument.scores},
        hypothesis_count=hypothesis_count(analysis),
        has_hypotheses=bool(analysis.outcomes),
        sections=sections,
        methods=methods_paragraph(analysis, name, simulated),
        provenance=provenance(analysis),
    )


def _sections(page: Page) -> Iterator[Section]:
    # Imported here so that a run for the table alone does not wait for matplotlib.
    from analytics.report import change, participation, properties
    from analytics.report.canvas import canvas

    cohorts = page.analysis.sessions.by_respondent
    if page.analysis.outcomes:
        yield hypotheses(page)
    with canvas() as drawing:
        yield participation.participation(page, drawing)
        for respondent, sessions in cohorts.items():
            at, prefix = Key(respondent=respondent), "Caregivers' answers: " if respondent == "proxy" else ""
            if respondent == "proxy" and len(cohorts) > 1:
                yield change.proxy_agreement(page, drawing)
            for build in (
                change.change_over_time,
                change.matters_and_noise,
                properties.scores_at_first_wave,
                properties.structure,
                properties.items,
                lambda page, _, __, at: groups_and_correlations(page, at),
            ):
                section = build(page, drawing, sessions, at)
                yield Section(prefix + section.title.lower() if prefix else section.title, section.blocks)
