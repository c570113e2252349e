"""Deciding which sentence is which item, and refusing where that would be a guess."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby

from bot.files.cells import match_key, quoted
from bot.files.questionnaire.claims import Claim, is_brief, is_finished, is_note
from instruments import InputError, Problem

_NOT_ITEMS = {
    "table",
    "page",
    "figure",
    "fig",
    "section",
    "part",
    "step",
    "note",
    "file",
    "appendix",
    "domain",
}


def match_items(
    name: str, claims: Sequence[Claim], item_ids: Sequence[str]
) -> tuple[dict[str, str], list[str]]:
    """Each item's sentence, in the instrument's order, and notes on what to check."""
    notes: list[str] = []
    claims = _without_options(_without_headings(claims))
    named = [(claim.marker.item, claim) for claim in claims if claim.marker.item]
    numbered = _by_position(_plain_numbers(claims, bool(named), notes), item_ids, notes)
    ids, positions = {item for item, _ in named}, {item for item, _ in numbered}
    if ids & positions and len(ids) > len(positions - ids):
        notes.append("Items were matched by their ids; lines with a plain number were left out.")
        numbered = []
    rivals = defaultdict(list)
    for item, claim in (*named, *numbered):
        rivals[item].append(claim)
    punctuated = 2 * sum(any(is_finished(c.text) for c in group) for group in rivals.values()) > len(rivals)
    chosen = {item: _distinct(rivals[item], punctuated, notes) for item in item_ids if item in rivals}
    if problems := [_conflict(name, item, group) for item, group in chosen.items() if len(group) > 1]:
        raise InputError(problems)
    if joined := [item for item, (claim,) in chosen.items() if claim.joined]:
        notes.append(f"Lines were joined to make {', '.join(joined)}. Check them.")
    if punctuated and (cut := [item for item, (claim,) in chosen.items() if not is_finished(claim.text)]):
        notes.append(f"Unlike the others, {', '.join(cut)} ends with no punctuation. Check that it is whole.")
    return {item: claim.text for item, (claim,) in chosen.items()}, notes


def _without_headings(claims: Sequence[Claim]) -> Sequence[Claim]:
    body = [claim for claim in claims if not claim.heading or claim.marker.item or is_finished(claim.text)]
    return body or claims


def _without_options(claims: Sequence[Claim]) -> list[Claim]:
    """Numbered options give themselves away by coming back more often than the items do."""
    repeats = Counter(match_key(claim.text) for claim in claims)
    usual = min(repeats.values(), default=1)
    return [
        c for c in claims if c.marker.item or repeats[match_key(c.text)] == usual or not is_brief(c.text, 7)
    ]


def _plain_numbers(claims: Sequence[Claim], has_ids: bool, notes: list[str]) -> list[Claim]:
    """The claims whose number can be taken for a position."""
    numbered = [claim for claim in claims if not claim.marker.item and claim.marker.prefix not in _NOT_ITEMS]
    foreign = [claim for claim in numbered if claim.marker.prefix and claim.marker.firm]
    plain = [claim for claim in numbered if not claim.marker.prefix]
    if not has_ids and len(foreign) > len(plain) and len({claim.marker.prefix for claim in foreign}) == 1:
        notes.append(
            f'"{foreign[0].marker.prefix.upper()} 1" is no id here, so numbers were taken as positions.'
        )
        return foreign
    notes.extend(_left_out(claim, "names no item") for claim in foreign)
    firm = {claim.marker.number for claim in plain if claim.marker.firm}
    loose = {claim for claim in plain if not claim.marker.firm and not re.match("[a-z=]", claim.text)}
    if not has_ids and len({claim.marker.number for claim in loose}) > len(firm):
        return [claim for claim in plain if claim.marker.firm or claim in loose]
    fillers = {claim for claim in loose if claim.marker.number not in firm and is_finished(claim.text)}
    return [claim for claim in plain if claim.marker.firm or claim in fillers]


def _by_position(claims: list[Claim], item_ids: Sequence[str], notes: list[str]) -> list[tuple[str, Claim]]:
    runs = _runs(claims)
    if len(runs) > 1 and all(_is_whole(run) for run in runs):
        if sections := _sections(runs, item_ids):
            starts = ", ".join(ids[0] for ids in sections)
            notes.append(
                f"The numbering restarts, so its sections were taken to begin at {starts}. Check them."
            )
            return [
                (ids[c.marker.number - 1], c) for ids, run in zip(sections, runs, strict=True) for c in run
            ]
        whole = [run for run in runs if len(run) == len(item_ids)]
        others = [run for run in runs if len(run) != len(item_ids)]
        if len(whole) == 1 and all(map(_is_remarks, others)):
            notes.extend(_left_out(claim, "is in another list") for run in others for claim in run)
            claims = whole[0]
    by_number = dict(enumerate(item_ids, 1))
    if all(item.isdigit() for item in item_ids):
        by_number = {int(item): item for item in item_ids}
    beyond = [claim for claim in claims if claim.marker.number not in by_number and claim.marker.number]
    notes.extend(_left_out(c, f"is number {c.marker.number}, of {len(item_ids)} items") for c in beyond)
    return [(by_number[claim.marker.number], claim) for claim in claims if claim.marker.number in by_number]


def _runs(claims: list[Claim]) -> list[list[Claim]]:
    """The claims, split wherever the numbering starts again."""
    runs: list[list[Claim]] = []
    for claim in claims:
        if not runs or (claim.marker.number == 1 and any(c.marker.number == 1 for c in runs[-1])):
            runs.append([])
        runs[-1].append(claim)
    return runs


def _is_whole(run: list[Claim]) -> bool:
    return sorted(claim.marker.number for claim in run) == list(range(1, len(run) + 1))


def _is_remarks(run: list[Claim]) -> bool:
    return is_note(run[0].introduced_by) or all(is_note(claim.text) for claim in run)


def _sections(runs: list[list[Claim]], item_ids: Sequence[str]) -> list[list[str]] | None:
    """The items of each run, if the runs' lengths leave no doubt."""
    sizes = [len(run) for run in runs]
    texts = {match_key(claim.text) for run in runs for claim in run}
    if not sum(sizes) == len(item_ids) == len(texts):
        return None
    groups = [list(ids) for _, ids in groupby(item_ids, key=lambda item: re.sub(r"\d+$", "", item))]
    if sizes == [len(group) for group in groups]:
        return groups
    if 1 < len(groups) < len(item_ids):
        by_size = {len(group): group for group in groups}
        return [by_size[size] for size in sizes] if sorted(sizes) == sorted(by_size) else None
    if min(sizes) < 2 or not all(run[0].introduced_by for run in runs[1:]):
        return None
    remaining = iter(item_ids)
    return [[next(remaining) for _ in run] for run in runs]


def _distinct(claims: list[Claim], punctuated: bool, notes: list[str]) -> list[Claim]:
    """One claim for each different sentence. Among whole sentences, a few bare words are a heading."""
    different = list({" ".join(claim.text.split()): claim for claim in reversed(claims)}.values())[::-1]
    sentences = [claim for claim in different if not is_brief(claim.text, 3)]
    if not punctuated or len(sentences) != 1 or not is_finished(sentences[0].text):
        return different
    notes.extend(
        _left_out(claim, "looks like a heading or an option") for claim in different if claim not in sentences
    )
    return sentences


def _left_out(claim: Claim, reason: str) -> str:
    return f"Left out {claim.place}, which {reason}: {quoted(claim.text)}"


def _conflict(name: str, item: str, claims: list[Claim]) -> Problem:
    first, second = claims[:2]
    return Problem(
        f"{name}, {second.place}",
        f"Two different sentences claim to be {item}: {quoted(second.text)}, and {quoted(first.text)} "
        f"at {first.place}.",
        f'Delete the wrong one, or start each item with its id ("{item}. …"). Use one file a language.',
    )
