"""A prompt as a messenger needs it: blocks of text, and rows of short buttons."""

from collections.abc import Iterator, Sequence
from typing import TypedDict

from bot.conversation.prompt import Button, Prompt

# Half of Telegram's 4,096, which leaves room for characters that it counts twice.
MAX_LENGTH = 2000
MAX_BUTTONS = 100

Key = tuple[str, str]
"""A button's label, and the data that a tap sends back."""


class Message(TypedDict):
    blocks: list[str]
    strong: str
    keys: list[list[Key]]


def as_messages(prompt: Prompt, respondent: int | None = None) -> list[Message]:
    """One message, or for a long prompt several with the buttons on the last."""
    title = " · ".join(filter(None, (prompt.heading, prompt.progress)))
    blocks = [
        *prompt.notice,
        title,
        *(f"{row.number}. {row.question}\n→ {row.answer}" for row in prompt.rows),
        *prompt.paragraphs,
        prompt.question,
        "\n".join(("✓ " if option.chosen else "") + option.line for option in prompt.options),
    ]
    about = [prompt.about] if prompt.about else []
    messages = [
        Message(blocks=about + part, strong=prompt.question or title, keys=[]) for part in _parts(blocks)
    ]
    messages[-1]["keys"] = _keys(prompt, respondent)
    return messages


def split_data(data: str) -> tuple[int | None, str]:
    """Whose conversation a tapped button belongs to, and its action."""
    owner, _, action = data.partition("|")
    return int(owner) if owner.isascii() and owner.isdecimal() else None, action


def _parts(blocks: Sequence[str]) -> Iterator[list[str]]:
    part: list[str] = []
    length = 0
    for piece in (block[at : at + MAX_LENGTH] for block in blocks for at in range(0, len(block), MAX_LENGTH)):
        if part and length + len(piece) > MAX_LENGTH:
            yield part
            part, length = [], 0
        part.append(piece)
        length += len(piece) + 2
    yield part


def _keys(prompt: Prompt, respondent: int | None) -> list[list[Key]]:
    def key(button: Button) -> Key:
        return button.label, f"{button.respondent or respondent}|{button.action}"

    numeric = bool(prompt.options) and prompt.options[0].choice.numeric
    options = [
        key(Button(str(o.choice.number) if numeric else f"{o.choice.number} {o.choice.label[:60]}", o.action))
        for o in prompt.options
    ]
    # Past the limit, a question to change is picked by typing its number.
    controls = [key(button) for button in prompt.controls[: MAX_BUTTONS - len(prompt.buttons)]]
    return [
        *_rows(options, 4 if numeric else 1),
        *_rows([key(button) for button in prompt.buttons], 1),
        *_rows(controls, 3 if prompt.kind == "pick" else 2),
    ]


def _rows(keys: list[Key], width: int) -> list[list[Key]]:
    return [keys[at : at + width] for at in range(0, len(keys), width)]
