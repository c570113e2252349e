"""A conversation at a personal link."""

from sqlmodel import select

from bot.conversation.prompt import Prompt
from bot.conversation.state import Input
from bot.service import waves
from bot.service.chat import Reply, converse, current_prompt
from bot.service.household import Household, load_households
from bot.service.study import Study
from bot.service.transaction import Transaction
from bot.store.tables import Respondent


def holder_of(tx: Transaction, token: str, lock: bool = False) -> tuple[Household, Respondent] | None:
    digest = tx.keys.link_digest(token)
    found = tx.session.exec(select(Respondent.participant_id).where(Respondent.link_digest == digest)).first()
    if found is None:
        return None
    home = load_households(tx, [found], lock)[found]
    # Looked up again under the lock, in case the link was reissued meanwhile.
    return next(((home, r) for r in home.respondents if r.link_digest == digest), None)


def look(study: Study, token: str, notice: str | None = None) -> Prompt | None:
    """The present screen, or None for an unknown link. Looking starts, spends and records nothing."""
    with study.read() as tx:
        if (holder := holder_of(tx, token)) is None:
            return None
        if not waves.is_due(tx, holder[0]):
            return current_prompt(tx, *holder, notice)
    with study.write(waves.SCHEDULER) as tx:
        if (holder := holder_of(tx, token, lock=True)) is None:
            return None
        waves.keep_if_due(tx, [holder[0]])
        return current_prompt(tx, *holder, notice)


def respond(study: Study, token: str, given: Input) -> Reply | None:
    """On disk when it returns. The same tap given twice counts once."""
    with study.write("web chat") as tx:
        if (holder := holder_of(tx, token, lock=True)) is None:
            return None
        waves.keep_if_due(tx, [holder[0]])
        return converse(tx, *holder, given)
