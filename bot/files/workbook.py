"""Excel workbooks, as the text that a person sees in their cells."""

import io
from collections.abc import Collection, Iterable, Mapping
from datetime import date, time
from xml.etree.ElementTree import ParseError

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bot.files.cells import match_key, number_text
from bot.files.headers import SEARCHED_ROWS, Grid, find_header
from bot.files.sheet_xml import Position, SheetXml
from instruments import InputError
from instruments.errors import suggest

# Sheets that list a table's headers without being the table.
_DESCRIPTIONS = {"codebook", "about", "dictionary", "datadictionary", "readme", "instructions"}


def read_sheet(
    name: str, data: bytes, chosen: str | None, expected: Collection[str]
) -> tuple[Grid, list[str]]:
    """The rows of the chosen sheet, or of the one sheet that has the expected headers, and notes."""
    try:
        return _read_sheet(name, data, chosen, expected)
    except (CalamineError, KeyError, ParseError, OverflowError):
        raise InputError.at(
            name, "The workbook is damaged, or has a password.", "Save it again as XLSX, with no password."
        ) from None


def _read_sheet(
    name: str, data: bytes, chosen: str | None, expected: Collection[str]
) -> tuple[Grid, list[str]]:
    xml = SheetXml(name, data) if data.startswith(b"PK") else None
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    heads, sheet = {}, None
    for title in _candidates(book, chosen):
        if xml:
            xml.check_size(title)
        candidate = book.get_sheet_by_name(title)
        if candidate.end:
            head = _texts(candidate.to_python(skip_empty_area=False, nrows=SEARCHED_ROWS))
            heads[title] = find_header(head, expected)[1]
            if max(heads, key=heads.__getitem__) == title:
                sheet = candidate
    if sheet is None:
        return [], []
    _refuse_a_tie(name, heads)
    grid = _texts(sheet.to_python(skip_empty_area=False))
    for (row, column), text in xml.displayed(sheet.name) if xml else ():
        grid += [[] for _ in range(len(grid), row + 1)]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = text
    _fill_merged(grid, sheet.merged_cell_ranges or [])
    return grid, [f'Read the sheet "{sheet.name}"; --sheet chooses another.'] if len(heads) > 1 else []


def _candidates(book: CalamineWorkbook, chosen: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if chosen is None:
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        return [title for title in visible if match_key(title) not in _DESCRIPTIONS] or visible
    if chosen in titles:
        return [chosen]
    if alike := [title for title in titles if match_key(title) == match_key(chosen)]:
        return alike
    raise InputError.at("--sheet", f'The workbook has no sheet "{chosen}".', suggest(chosen, titles))


def _refuse_a_tie(name: str, known_headers: Mapping[str, int]) -> None:
    most = max(known_headers.values())
    best = [f'"{title}"' for title, count in known_headers.items() if count == most]
    if len(best) > 1 and most:
        cause = f"Several sheets could be the table: {', '.join(best)}."
        raise InputError.at(name, cause, "Choose one with --sheet.")


def _fill_merged(grid: list[list[str]], merged: Iterable[tuple[Position, Position]]) -> None:
    """A cell merged down a column speaks for each row that it covers, such as an id beside its waves."""
    for (top, column), (bottom, _) in merged:
        covered = [row for row in grid[top : bottom + 1] if column < len(row)]
        for row in covered[1:]:
            row[column] = covered[0][column]


def _texts(rows: Iterable[Iterable[object]]) -> list[list[str]]:
    return [list(map(_text, row)) for row in rows]


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.replace("\r\n", "\n")
    if isinstance(cell, float):
        # Excel keeps 15 digits, so a longer id has lost its end, and must look as if it has.
        return f"{cell:.14E}" if abs(cell) >= 1e15 else number_text(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
