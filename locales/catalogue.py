"""Babel catalogues, read from their .po source so that nothing has to be compiled or can go stale.

An entry's msgctxt is its key and its msgid the English text. English catalogues leave msgstr empty.
Nothing ever falls back to English: a catalogue with a gap is refused whole.
"""

import gettext
import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from string import Formatter

from babel.dates import format_date
from babel.messages import Catalog, Message
from babel.messages.pofile import PoFileError, read_po, write_po

from locales.languages import SHIPPED_LANGUAGES, babel_locale

_FOLDER = Path(__file__).parent


class CatalogueError(ValueError):
    """A catalogue cannot be used. `faults` holds a line number and a cause for each reason."""

    def __init__(self, faults: list[tuple[int, str]]) -> None:
        super().__init__(faults)
        self.faults = faults


@dataclass(frozen=True)
class Words:
    """The interface text of one language."""

    language: str
    forms: Mapping[str, tuple[str, ...]]
    plural_form: Callable[[int], int]

    def __call__(self, key: str, count: int | None = None, **values: object) -> str:
        forms = self.forms[key]
        form = forms[self.plural_form(count)] if count is not None and len(forms) > 1 else forms[0]
        return form.format(count=count, **values)

    def date(self, day: date) -> str:
        # Babel's Sinhala month names differ between its versions; the short form has none.
        style = {"en": "d MMMM y", "si": "short"}.get(self.language, "long")
        return format_date(day, style, locale=babel_locale(self.language))


@cache
def interface_words(language: str) -> Words:
    """The interface text of a language that ships with promwave."""
    return parse_words(language, _interface_source(language))


def parse_words(language: str, source: str) -> Words:
    """Interface text from a .po file, refused unless it covers every English entry."""
    catalogue = _read(source, language)
    entries = {message.context: message for message in catalogue if message.id}
    if faults := list(_faults(entries, language, catalogue.num_plurals)):
        raise CatalogueError(faults)
    forms = {str(key): _forms(message, language) for key, message in entries.items()}
    return Words(language, forms, gettext.c2py(catalogue.plural_expr))


def interface_template(language: str) -> str:
    """A .po file for a translator to fill in."""
    catalogue = Catalog(locale=babel_locale(language), project="promwave", fuzzy=False, header_comment="")
    for message in _english():
        catalogue.add(message.id, context=message.context, auto_comments=message.auto_comments)
    out = io.BytesIO()
    write_po(out, catalogue, width=0, no_location=True)
    return out.getvalue().decode()


@cache
def draft_wording(instrument_id: str, language: str) -> Mapping[str, str]:
    """The model-drafted text that ships for a built-in instrument, by key; empty where there is none."""
    path = _FOLDER / "wording" / instrument_id / f"{language}.po"
    if language not in SHIPPED_LANGUAGES or not path.is_file():
        return {}
    messages = (m for m in _read(path.read_text("utf-8"), language) if m.id and not m.fuzzy)
    return {str(m.context): text for m in messages if (text := _forms(m, language)[0])}


def _interface_source(language: str) -> str:
    return (_FOLDER / "interface" / f"{language}.po").read_text("utf-8")


@cache
def _english() -> tuple[Message, ...]:
    return tuple(message for message in _read(_interface_source("en"), "en") if message.id)


def _read(source: str, language: str) -> Catalog:
    try:
        return read_po(io.StringIO(source), locale=babel_locale(language), abort_invalid=True)
    except PoFileError as error:
        raise CatalogueError([(error.lineno + 1, "This line is not valid in a .po file.")]) from None


def _forms(message: Message, language: str) -> tuple[str, ...]:
    text = message.id if language == "en" and not any(message.string or "") else message.string or ""
    return (text,) if isinstance(text, str) else tuple(text)


def _faults(entries: Mapping[str | None, Message], language: str, plurals: int) -> Iterator[tuple[int, str]]:
    for english in _english():
        key, message = english.context, entries.get(english.context)
        if message is None:
            yield 1, f'"{key}" is missing.'
            continue
        line, forms = message.lineno or 1, _forms(message, language)
        wanted = _placeholders(_forms(english, "en")[-1])
        if message.fuzzy or not all(forms) or (english.pluralizable and len(forms) < plurals):
            yield line, f'"{key}" is untranslated or marked fuzzy.'
        elif any(_placeholders(form) != wanted for form in forms):
            yield line, f'"{key}" must have the same {{placeholders}} as its English text.'


def _placeholders(text: str) -> set[tuple[str, str | None, str | None]] | None:
    try:
        return {(name, spec, how) for _, name, spec, how in Formatter().parse(text) if name is not None}
    except ValueError:
        return None
