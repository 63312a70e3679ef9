"""Spreadsheets."""

import datetime
import io
import re
import zipfile
from typing import Any

from hetcp._data.labels import NUMBER
from hetcp._utils.text import listed
from hetcp._utils.wording import option, setting
from hetcp.io._body import build_table
from hetcp.io._cells import Row, kind_of
from hetcp.io._reading import RawTable, Reading

MAX_CELLS = 50_000_000
FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>\s*<(?!/)')


def read_workbook(content: bytes, reading: Reading) -> RawTable:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    _require_modest_sheets(content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        for name in visible if reading.sheet is None else [_named_sheet(reading.sheet, names)]:
            rows = _rows(book.get_sheet_by_name(name, load_merged_cells=False), reading.skip_rows)
            numeric = (any(kind_of(cell, reading) == NUMBER for cell in row.cells) for row in rows[:300])
            if sum(numeric) >= 4 or len(visible) == 1 or reading.sheet is not None:
                break
        else:
            raise ValueError(
                f"no sheet has a table of numbers; choose one of {listed(names)} with {option('sheet')}"
            )
    except CalamineError as error:
        raise ValueError(f"the workbook cannot be read ({error}); save it again as xlsx or CSV") from None
    table = build_table(rows, reading)
    others = listed(other for other in names if other != name)
    reading.notes.insert(
        0, f"Sheet {name!r}" + (f"; not read: {others} (choose with {setting('sheet')})." if others else ".")
    )
    return table


def _named_sheet(sheet: str | int, names: list[str]) -> str:
    numbered = {str(number): name for number, name in enumerate(names, 1)}
    if str(sheet) not in (*names, *numbered):
        raise ValueError(
            f"there is no sheet {sheet!r}; name one of {listed(names, 20)}, or its number from 1"
        )
    return str(sheet) if str(sheet) in names else numbered[str(sheet)]


def _rows(sheet: Any, skip_rows: int) -> list[Row]:
    def plain(cell: Any) -> Any:
        return (
            str(cell) if isinstance(cell, datetime.date | datetime.time | datetime.timedelta | bool) else cell
        )

    numbered = enumerate(sheet.to_python(), 1 + (sheet.start or (0, 0))[0])
    return [
        Row(number, list(map(plain, cells)), _is_comment(cells))
        for number, cells in numbered
        if number > skip_rows
    ]


def _is_comment(cells: list[Any]) -> bool:
    return str(cells[0]).startswith("# ") and all(cell == "" for cell in cells[1:])


def _require_modest_sheets(content: bytes) -> None:
    """One cell in a far corner makes a tiny file whose grid would not fit in memory."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in (name for name in archive.namelist() if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            letters, last, tail = b"A", 1, b""
            with archive.open(name) as sheet:
                # The declared dimension is no guide: it counts cells that are only formatted, or is missing.
                while piece := sheet.read(2**22):
                    for column, row in FILLED_CELL.findall(tail + piece):
                        letters = column if (len(column), column) > (len(letters), letters) else letters
                        last = max(last, int(row))
                    tail = piece[-300:]
            if sum((letter - 64) * 26**i for i, letter in enumerate(letters[::-1])) * last > MAX_CELLS:
                raise ValueError(
                    f"a sheet reaches to cell {letters.decode()}{last}, past the limit of "
                    f"{MAX_CELLS:,} cells; "
                    "delete what lies far outside the table, or save it as CSV"
                )
