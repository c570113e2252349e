"""Excel workbooks, as the text that a person sees in their cells."""

import io
from collections.abc import Collection
from datetime import date, time

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from bot.files.cells import match_key, number_text
from bot.files.headers import SEARCHED_ROWS, Grid, find_header
from bot.files.source import check_shape
from instruments import InputError
from instruments.errors import suggest


def read_sheet(
    name: str, data: bytes, chosen: str | None, expected: Collection[str]
) -> tuple[Grid, list[str]]:
    """The rows of the chosen sheet, or of the one sheet that has the expected headers, and notes."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = {}
        for title in _candidates(book, chosen):
            sheet = book.get_sheet_by_name(title)
            if sheet.end:
                check_shape(name, sheet.end[0] + 1, sheet.end[1] + 1)
                sheets[title] = sheet
        heads = {
            t: _texts(s.to_python(skip_empty_area=False, nrows=SEARCHED_ROWS)) for t, s in sheets.items()
        }
        if not heads:
            return [], []
        title = _best(name, heads, expected)
        grid = _texts(sheets[title].to_python(skip_empty_area=False))
    except CalamineError:
        raise InputError.at(
            name, "The workbook is damaged, or has a password.", "Save it again as XLSX, with no password."
        ) from None
    return grid, [f'Read the sheet "{title}"; --sheet chooses another.'] if len(sheets) > 1 else []


def _candidates(book: CalamineWorkbook, chosen: str | None) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if chosen is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    if chosen in titles:
        return [chosen]
    if alike := [title for title in titles if match_key(title) == match_key(chosen)]:
        return alike
    raise InputError.at("--sheet", f'The workbook has no sheet "{chosen}".', suggest(chosen, titles))


def _best(name: str, heads: dict[str, Grid], expected: Collection[str]) -> str:
    known = {title: find_header(head, expected)[1] for title, head in heads.items()}
    best = [title for title, count in known.items() if count == max(known.values())]
    if len(best) > 1 and known[best[0]]:
        listed = ", ".join(f'"{title}"' for title in best)
        raise InputError.at(name, f"Several sheets could be the table: {listed}.", "Choose one with --sheet.")
    return best[0]


def _texts(rows: Collection[Collection[object]]) -> Grid:
    return [tuple(map(_text, row)) for row in rows]


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return cell.replace("\r\n", "\n")
    if isinstance(cell, float):
        # Excel keeps 15 digits, so a longer id has lost its end, and must look as if it has.
        return f"{cell:.14E}" if abs(cell) >= 1e15 else number_text(cell)
    if isinstance(cell, bool):
        return str(cell).upper()
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)
