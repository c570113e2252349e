"""Moves within a questionnaire: answer, skip, go back, review and submit."""

from dataclasses import replace
from datetime import datetime, timedelta

from bot.conversation.form import Form
from bot.conversation.screens import words_for
from bot.conversation.state import Answer, Context, Happened, Sitting, State, Turn

SITTING_VERBS = ("answer", "skip", "keep", "back", "pick", "change", "assisted", "unassisted", "submit")


def act_on_sitting(state: State, verb: str, argument: str, context: Context, now: datetime) -> Turn:
    key, *parts = argument.split(":")
    sitting, form = state.sitting, context.form
    main = replace(state, aside=None)
    if sitting is None or form is None:
        return Turn(state if state.aside == "thanks" else main, notice="closed")
    stale = Turn(main, notice="old_button")
    if key != sitting.key or not all(part.isascii() and part.isdecimal() and len(part) < 6 for part in parts):
        return stale
    at_review = sitting.cursor == len(form.steps)
    match verb, [int(part) for part in parts]:
        case "answer" | "skip" | "keep", [sitting.cursor, *position] if not at_review:
            if _too_quick(state, context, now):
                return Turn(state, notice="too_quick")
            return _answer(main, sitting, form, verb, position, context, now) or stale
        case "back", [sitting.cursor] if sitting.cursor > 0:
            return Turn(_moved(main, sitting, sitting.cursor - 1, now))
        case "back" | "skip", [sitting.cursor]:
            return Turn(main)
        case "pick", [] if at_review:
            return Turn(replace(state, aside="pick"))
        case "change", [step] if at_review and step < len(form.steps):
            return Turn(_moved(main, sitting, step, now))
        case "assisted" | "unassisted", [] if context.role == "patient":
            assisted = verb == "assisted"
            events = (
                (Happened("session.assist", {"assisted": assisted}),) if assisted != sitting.assisted else ()
            )
            return Turn(replace(main, sitting=replace(sitting, assisted=assisted)), events)
        case "submit", [] if at_review:
            return Turn(replace(state, sitting=None, aside="thanks"), (Happened("session.complete"),))
    return stale


def _too_quick(state: State, context: Context, now: datetime) -> bool:
    least = timedelta(milliseconds=context.settings.min_answer_ms)
    return state.asked_at is not None and timedelta(0) <= now - state.asked_at < least


def _answer(
    state: State,
    sitting: Sitting,
    form: Form,
    verb: str,
    position: list[int],
    context: Context,
    now: datetime,
) -> Turn | None:
    words = words_for(state, context)
    question = form.question(sitting.cursor, words, context.role)
    earlier = sitting.answers.get(question.id)
    if verb == "answer" and len(position) == 1 and position[0] < len(question.choices):
        answer = Answer(question.choices[position[0]].value, words.language)
    elif verb == "skip":
        answer = Answer(None, words.language)
    elif verb == "keep" and earlier:
        answer = earlier
    else:
        return None
    answers = {**sitting.answers, question.id: answer}
    detail = {"item": question.id, "value": answer.value, "language": answer.language}
    if earlier is None:
        event = Happened("answer.decline" if answer.value is None else "answer.record", detail)
    else:
        event = Happened("answer.change", detail | {"previous": earlier.value})
    unanswered = next((n for n, step in enumerate(form.steps) if step not in answers), len(form.steps))
    moved = _moved(state, replace(sitting, answers=answers), unanswered, now)
    return Turn(moved, () if answer == earlier else (event,), saved=question.label(answer.value))


def _moved(state: State, sitting: Sitting, cursor: int, now: datetime) -> State:
    return replace(state, sitting=replace(sitting, cursor=cursor), asked_at=now)
