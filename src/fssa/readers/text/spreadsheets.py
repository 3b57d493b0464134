"""Excel and OpenDocument spreadsheets, whose cells are read like those of a text table."""

from pathlib import Path

from fssa.errors import InputError
from fssa.readers.table import Table
from fssa.readers.text.delimited import read_rows


def read_spreadsheet(path: Path, content: Path) -> Table:
    """Read the only sheet with data. Sheets with known headings take precedence."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with content.open("rb") as stream:
            book = CalamineWorkbook.from_filelike(stream)
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except CalamineError as error:
        raise InputError(f"{path}: not a readable spreadsheet ({error}). Save it as CSV.") from None
    tables, first_error = {}, None
    for name, rows in sheets.items():
        # Exponent notation keeps a decimal point from being taken for a thousands separator.
        cells = [[f"{c:.17e}" if type(c) is float else str(c).strip() for c in row] for row in rows]
        try:
            tables[name] = read_rows(path, cells)
        except InputError as error:
            first_error = first_error or error
    named = [n for n, table in tables.items() if any(c.heading.is_known for c in table.columns)]
    if len(found := named or list(tables)) > 1:
        raise InputError(f"{path}: has data on the sheets {', '.join(found)}. Keep only one.")
    if not found:
        raise first_error or InputError(f"{path}: has no sheets.")
    return tables[found[0]]
