"""Each numbered sentence of a document, whole, and without the option labels around it."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from bot.files.cells import match_key, narrow, trim
from bot.files.questionnaire.markers import Marker, Markers
from bot.files.questionnaire.pieces import Piece

_END = r"[.?!。？！෴][\"'”’)）]*"
_BOXES = "□☐☑○◯●◻❑❏①②③④⑤⑥⑦⓪"
_NOTE = re.compile(
    r"(notes?|instructions?|references?|source|please|page|continued)\b|[*†]|注|说明|备注|填表|සටහන|උපදෙස්",
    re.I,
)
_CHINESE = re.compile(r"[\u3000-\u9fff\uff00-\uffef]")
_GAP = re.compile(rf"\s+|(?<=[?。？！])|(?=[{_BOXES}])")
_APART = re.compile(rf"(\s\s|\u3000|{_END}\s?)$")
_MAX_OPTIONS_LENGTH = 300
_MAX_WRAPPED_PIECES = 16


class Claim(NamedTuple):
    """A sentence, and the marker by which it claims to be an item."""

    place: str
    marker: Marker
    text: str
    joined: bool
    """It was wrapped over several lines."""
    heading: bool
    introduced_by: str
    """The unnumbered line just before it, if there is one."""


def is_finished(text: str) -> bool:
    return bool(re.search(rf"{_END}(\s*[(（][^()（）]*[)）])?$", text))


def is_brief(text: str, words: int) -> bool:
    """Whether this could be a label or a heading: a few words, with no full stop or question mark."""
    return not is_finished(text) and len(text.split()) + len(_CHINESE.findall(text)) / 2 <= words + 0.5


def is_note(text: str) -> bool:
    return bool(_NOTE.match(text))


class ClaimFinder:
    def __init__(
        self, pieces: Sequence[Piece], item_ids: Sequence[str], option_labels: Collection[str]
    ) -> None:
        self._markers = Markers(item_ids)
        self._labels = {key for label in option_labels if (key := match_key(label)) and not key.isdigit()}
        self._any_label = re.compile(
            "|".join(map(re.escape, sorted(self._labels, key=len, reverse=True))) or "(?!)"
        )
        self._pieces = list(self._side_by_side(pieces))
        self._leading = [self._markers.leading(piece.text) for piece in self._pieces]
        self._repeats = Counter(match_key(piece.text) for piece in self._pieces)
        numbered = [p.text[m.end :] for p, m in zip(self._pieces, self._leading, strict=True) if m and m.firm]
        sentences = [text for text in numbered if text and not self._is_labels(text)]
        self._punctuated = 2 * sum(map(is_finished, sentences)) >= len(sentences) > 0

    def claims(self) -> list[Claim]:
        found: list[Claim] = []
        used: set[int] = set()
        for index, (piece, marker) in enumerate(zip(self._pieces, self._leading, strict=True)):
            if marker is None or index in used:
                continue
            at, text = index, piece.text[marker.end :]
            if not text and self._takes_next(index, marker):
                at, text = index + 1, self._pieces[index + 1].text
            text = self._without_labels(text)
            if not any(map(str.isalpha, text)) or (self._is_labels(text) and not marker.item):
                continue
            rest = self._wrapped_lines(at, text)
            for line in rest:
                text = _join(text, self._without_labels(self._pieces[line].text))
            plain_before = index > 0 and index - 1 not in used and self._leading[index - 1] is None
            before = self._pieces[index - 1].text if plain_before else ""
            used.update((at, *rest))
            found.append(Claim(piece.place, marker, text, bool(rest), piece.heading, before))
        return found

    def _side_by_side(self, pieces: Sequence[Piece]) -> Iterator[Piece]:
        """Split lines that hold two items with only spaces between them."""
        leading = [self._markers.leading(piece.text) for piece in pieces]
        inside = [
            list(self._markers.inside(p.text)) if m else [] for p, m in zip(pieces, leading, strict=True)
        ]
        at_line_start = {marker.item or marker.number for marker in leading if marker and marker.firm}
        two_columns = 2 * sum(map(bool, inside)) > len(at_line_start)

        def is_likely(marker: Marker, written: str, first: Marker) -> bool:
            """After one space, a number may be part of the sentence, as in "from 1 to 5. Then"."""
            if (marker.item or marker.number) in at_line_start or not re.search(
                r"[.、:] ?$", narrow(written)
            ):
                return False
            return bool(marker.item) or "、" in written or (two_columns and first.firm and not first.item)

        for piece, first, markers in zip(pieces, leading, inside, strict=True):
            start, body = 0, first.end if first else 0
            for at, marker in markers:
                before = piece.text[body:at]
                apart = _APART.search(before) or self._without_labels(before) != before
                if first and before and (apart or is_likely(marker, piece.text[at : marker.end], first)):
                    yield piece._replace(text=trim(piece.text[start:at]))
                    piece = piece._replace(same_line=True, after_gap=False)
                    start, body = at, marker.end
            yield piece._replace(text=piece.text[start:])

    def _takes_next(self, index: int, marker: Marker) -> bool:
        """Whether a marker that stands alone belongs to the piece after it."""
        if index + 1 == len(self._pieces):
            return False
        following, rival = self._pieces[index + 1], self._leading[index + 1]
        if rival and (rival.item or (rival.firm and not rival.prefix)):
            return False
        if following.same_line or marker.firm:
            return True
        return not (marker.item or following.after_gap or self._pieces[index].same_line)

    def _is_labels(self, text: str) -> bool:
        return not re.sub(r"\d|\b[a-g]\b", "", self._any_label.sub(" ", match_key(text))).strip()

    def _without_labels(self, text: str) -> str:
        """A sentence without the options, tick boxes or leader dots that follow it after mere spaces."""
        for gap in _GAP.finditer(text, max(len(text) - _MAX_OPTIONS_LENGTH, 0)):
            head, tail = text[: gap.start()], text[gap.end() :]
            if head and tail and self._is_options(tail, apart=len(gap[0]) > 1 or is_finished(head)):
                return trim(head)
        return re.sub(r"\s*([._]{5,}|…{3,})$", "", text)

    def _is_options(self, tail: str, apart: bool) -> bool:
        codes = re.fullmatch(r"[\d\s()\[\]]+", narrow(tail)) and len(re.findall(r"\d+", tail)) >= 3
        if tail[0] in _BOXES or codes:
            return True
        if is_finished(tail) or not tail[0].isalnum():
            return False
        key = match_key(tail)
        labels = self._any_label.findall(key)
        if not apart:
            return len(labels) >= 3 and self._is_labels(tail)
        mostly_labels = len(labels) >= 2 and 2 * sum(map(len, labels)) >= len(re.sub(r"\d", "", key))
        starts_with_one = bool(self._any_label.match(key.lstrip("0123456789")))
        spaced_out = all(is_brief(part, 5) for part in re.split(r"\s{2,}|\u3000", tail))
        return (mostly_labels and starts_with_one) or (
            spaced_out and len(re.findall(r"\s{2,}|\u3000", tail)) >= 2
        )

    def _wrapped_lines(self, index: int, text: str) -> list[int]:
        """The pieces that finish a sentence which was broken over lines."""
        lines = {} if is_finished(text) else dict(self._loose_lines(index))
        lower_case = dict(takewhile(lambda line: line[1][0].islower(), lines.items()))
        if not lines or not is_finished(list(lines.values())[-1]):
            return list(lower_case)
        # With no lower-case start to go by, only a sentence that lacks the others' ending is taken to go on.
        *middle, last = lines.values()
        new_statement = last[0].isupper() and not last.endswith("?") and not text.endswith(",")
        goes_on = self._punctuated and not new_statement and not any(is_brief(line, 4) for line in middle)
        return list(lines if goes_on or len(lower_case) == len(lines) else lower_case)

    def _loose_lines(self, index: int) -> Iterator[tuple[int, str]]:
        """The lines after a piece, up to the end of a sentence or anything known to be something else."""
        for at in range(index + 1, min(index + _MAX_WRAPPED_PIECES, len(self._pieces))):
            piece, marker = self._pieces[at], self._leading[at]
            if piece.after_gap or piece.heading or (marker and marker.firm and not marker.prefix):
                return
            if piece.same_line:
                continue
            line = self._without_labels(piece.text)
            if not line or self._is_labels(line) or is_note(line):
                return
            # Headers and options repeat, but so does an ending such as "last week?".
            ending = is_finished(line) and (line[0].islower() or len(line) < 8)
            if self._repeats[match_key(line)] > 1 and not ending:
                return
            yield at, line
            if is_finished(line):
                return


def _join(start: str, rest: str) -> str:
    unspaced = start.endswith("-") or _CHINESE.match(start[-1]) or _CHINESE.match(rest[0])
    return start + ("" if unspaced else " ") + rest
