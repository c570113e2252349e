"""Finding, reading and checking instrument definitions."""

from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

from instruments.document import Mistake, parse_document, read_document, repeated_ids
from instruments.errors import InputError, suggest
from instruments.model import SESSION_COLUMNS, Instrument, Scale, Score

_BUILTIN_FOLDER = Path(__file__).with_name("builtin")
BUILTIN_IDS = ("sf-sis", "pqoli", "stroke-prom", "chf-prom")


def load_instrument(id_or_path: str | Path) -> Instrument:
    """A built-in instrument by its id, or any other by the path of its TOML file."""
    if str(id_or_path) in BUILTIN_IDS:
        return parse_instrument(builtin_text(str(id_or_path)), f"{id_or_path}.toml")
    path = Path(id_or_path)
    if not path.suffix and not path.is_file():
        remedy = f"{suggest(str(id_or_path), BUILTIN_IDS)} Or give the path of its .toml file."
        raise InputError.at("--instrument", f'There is no instrument "{id_or_path}".', remedy)
    return parse_instrument(read_document(path), str(path))


@lru_cache(maxsize=64)
def parse_instrument(text: str, name: str = "instrument.toml") -> Instrument:
    """An instrument from TOML text. `name` is the place that errors give."""
    return parse_document(text, name, Instrument, _mistakes)


@cache
def builtin_text(instrument_id: str) -> str:
    return read_document(_BUILTIN_FOLDER / f"{instrument_id}.toml")


def _mistakes(instrument: Instrument) -> Iterator[Mistake]:
    if not instrument.items:
        yield ("items",), "The instrument has no items.", "Add an [[items]] table."
    for name, scale in instrument.scales.items():
        yield from _scale_mistakes(name, scale, instrument.missing_codes)
    yield from repeated_ids("items", instrument.item_ids)
    yield from repeated_ids("scores", (score.id for score in instrument.scores))
    taken = {*SESSION_COLUMNS, "change_rating", *(score.count_column.lower() for score in instrument.scores)}
    for index, item in enumerate(instrument.items):
        if item.scale not in instrument.scales:
            cause = f'Item "{item.id}" uses the unknown scale "{item.scale}".'
            yield ("items", index, "scale"), cause, suggest(item.scale, instrument.scales)
        if item.id.lower() in taken:
            yield (
                ("items", index, "id"),
                f'"{item.id}" is a column of the answers table.',
                "Choose another id.",
            )
    taken |= {item_id.lower() for item_id in instrument.item_ids}
    for index, score in enumerate(instrument.scores):
        if score.id.lower() in taken:
            yield (
                ("scores", index, "id"),
                f'"{score.id}" is already an item or a column.',
                "Choose another id.",
            )
        for key, cause, remedy in _score_mistakes(score, instrument):
            yield ("scores", index, key), f'Score "{score.id}" {cause}', remedy


def _scale_mistakes(name: str, scale: Scale, missing_codes: tuple[int, ...]) -> Iterator[Mistake]:
    count = len(scale.values)
    if not 2 <= count <= 50 or len(set(scale.values)) < count:
        yield (
            ("scales", name, "values"),
            f'Scale "{name}" has too few, too many or repeated values.',
            ("List from 2 to 50 different whole numbers."),
        )
    for code in sorted(set(scale.values) & set(missing_codes)):
        yield ("missing_codes",), f'{code} is also an answer on scale "{name}".', "Choose a code outside it."
    for language, labels in scale.labels.items():
        if len(labels) != count or len(set(labels)) < len(labels):
            cause = (
                f'Scale "{name}" has {count} values but {len(set(labels))} different labels in "{language}".'
            )
            yield (
                ("scales", name, "labels"),
                cause,
                "Give each value one label of its own, in the same order.",
            )


def _score_mistakes(score: Score, instrument: Instrument) -> Iterator[tuple[str, str, str]]:
    unknown = [item for item in score.items if item not in instrument.item_ids]
    for item in unknown:
        yield "items", f'lists the unknown item "{item}".', suggest(item, instrument.item_ids)
    if not score.items or len(set(score.items)) < len(score.items):
        yield "items", "lists no items, or one twice.", "List each of its items once."
    elif not 1 <= score.answers_needed <= len(score.items):
        yield "min_answered", f"needs {score.answers_needed} answers.", f"Use 1 to {len(score.items)}."
    elif score.method == "percent_of_max" and not unknown:
        scales = [instrument.scales.get(instrument.item(item).scale) for item in score.items]
        if any(scale and scale.values and max(scale.values) + score.offset <= 0 for scale in scales):
            yield "method", "has no positive maximum to be a percentage of.", "Use percent_of_range."
