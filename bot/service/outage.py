"""Telegram drops a tap that it cannot deliver in 150 seconds, so after an outage open questions go again."""

from datetime import datetime, timedelta

from sqlmodel import col, select

from bot.conversation.message import as_messages
from bot.service import waves
from bot.service.chat import current_prompt
from bot.service.household import Household, closing_time, load_households
from bot.service.study import Study
from bot.service.transaction import Transaction
from bot.store.database import insert_unless_present
from bot.store.tables import AnswerSession, Fact, Outbox, Respondent, Wave, table_of

OUTAGE = timedelta(seconds=120)
LAST_HEARD = "telegram.last_heard"
_BATCH = 500


def note_listening(study: Study, caught_up_since: datetime) -> None:
    """Call it every few seconds while updates can arrive, once those that were waiting are handled."""
    with study.write("scheduler") as tx:
        tx.execute(
            insert_unless_present(tx.session, table_of(Fact)).values(
                name=LAST_HEARD, value=tx.now.isoformat()
            )
        )
        heard = tx.session.get_one(Fact, LAST_HEARD, with_for_update=True)
        if tx.now - datetime.fromisoformat(heard.value) > OUTAGE:
            _offer_again(tx, caught_up_since)
        heard.value = tx.now.isoformat()


def _offer_again(tx: Transaction, caught_up_since: datetime) -> None:
    begun = select(AnswerSession.participant_id).join(Wave).where(Wave.state == "open")
    ids = sorted(set(tx.session.exec(begun.where(col(AnswerSession.status) == "in_progress"))))
    for start in range(0, len(ids), _BATCH):
        homes = load_households(tx, ids[start : start + _BATCH]).values()
        waves.keep_if_due(tx, homes)
        for home in homes:
            for respondent in home.respondents:
                if respondent.replied_at is None or respondent.replied_at < caught_up_since:
                    _offer(tx, home, respondent)


def _offer(tx: Transaction, home: Household, respondent: Respondent) -> None:
    session = home.sitting(respondent)
    reachable = respondent.chat_id is not None and not respondent.unreachable_since
    if session is None or not reachable or respondent.aside == "paused" or home.participant.state != "active":
        return
    waiting = select(Outbox.id).where(Outbox.address == str(respondent.chat_id), Outbox.state == "pending")
    waiting = waiting.where(Outbox.respondent_id == respondent.id, col(Outbox.kind).in_(["reply", "reoffer"]))
    if tx.session.exec(waiting.where(Outbox.expires_at > tx.now).limit(1)).first():
        return
    prompt = current_prompt(tx, home, respondent, "welcome_back", in_messenger=True, others=None)
    closes_at = closing_time(home.wave(session.wave_id))
    expires_at = closes_at if tx.now < closes_at else closes_at + timedelta(minutes=tx.settings.grace_minutes)
    for message in as_messages(prompt, respondent.id):
        tx.send(
            "telegram",
            str(respondent.chat_id),
            "reoffer",
            message,
            expires_at,
            respondent.id,
            session.wave_id,
        )
