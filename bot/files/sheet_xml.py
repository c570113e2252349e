"""What a sheet's XML says and the workbook reader does not: its true size, and what some cells display."""

import html
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from bot.files.source import check_shape

Position = tuple[int, int]
"""Row and column, from 0."""

_REFERENCE = rb"""<(?:\w+:)?c\s(?:[^<>]*?\s)?r=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>"""
_CELL = re.compile(rb"(" + _REFERENCE + rb")(.*?)</(?:\w+:)?c>", re.DOTALL)


class SheetXml:
    def __init__(self, name: str, data: bytes) -> None:
        self._name = name
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        targets = {r.get("Id"): r.get("Target", "") for r in self._part("xl/_rels/workbook.xml.rels")}
        self._paths = {
            sheet.get("name"): posixpath.normpath(posixpath.join("/xl", targets.get(link, "")))[1:]
            for sheet in self._part("xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
            for attribute, link in sheet.items()
            if attribute.endswith("}id")
        }

    def check_size(self, title: str) -> None:
        """The reader allocates the whole rectangle, so a stray cell in a far corner would use all memory."""
        xml = self._archive.read(self._paths[title])
        letters, numbers = set(), set()
        for cell in re.finditer(_REFERENCE, xml):
            letters.add(cell[1])
            numbers.add(cell[2])
        if letters:
            check_shape(
                f'{self._name}, sheet "{title}"', max(map(int, numbers)), max(map(_column, letters)) + 1
            )

    def displayed(self, title: str) -> Iterator[tuple[Position, str]]:
        """Cells that would be misread: ids shown with leading zeros, errors, and uncalculated formulas."""
        xml, padded = self._archive.read(self._paths[title]), self._padded_styles()
        if not (padded or re.search(rb't="e"|<(\w+:)?f[ >]', xml)):
            return
        for cell in _CELL.finditer(xml):
            attributes, body = dict(re.findall(rb'\s([st])="(\w+)"', cell[1])), cell[4]
            kind, digits = attributes.get(b"t", b"n"), padded.get(attributes.get(b"s", b""))
            position, value = (int(cell[3]) - 1, _column(cell[2])), _content(b"v", body)
            if kind == b"e":
                yield position, value
            elif kind == b"n" and digits and value.isdecimal():
                yield position, value.zfill(digits)
            elif kind == b"n" and not value and re.search(rb"<(\w+:)?f[ >]", body):
                yield position, f"={_content(b'f', body)}"

    def _padded_styles(self) -> dict[bytes, int]:
        if "xl/styles.xml" not in self._archive.namelist():
            return {}
        styles = self._part("xl/styles.xml")
        digits = {
            format.get("numFmtId"): len(code)
            for format in styles.iterfind("{*}numFmts/{*}numFmt")
            if re.fullmatch("00+", code := format.get("formatCode", ""))
        }
        used = enumerate(style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        return {b"%d" % index: digits[format] for index, format in used if format in digits}

    def _part(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(path))


def _content(tag: bytes, body: bytes) -> str:
    found = re.search(rb"<(?:\w+:)?" + tag + rb"(?:\s[^<>]*)?>([^<]*)", body)
    return html.unescape(found[1].decode(errors="replace")) if found else ""


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper()))) - 1
