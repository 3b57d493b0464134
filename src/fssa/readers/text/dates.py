"""Date formats that only a whole column reveals: 13/10/1999 shows that days come first."""

import re

from fssa.config.dates import date_parts

_COMPACT = re.compile(r"([12]\d{3})(0[1-9]|1[0-2])([0-3]\d)?")


def to_iso_dates(cells: list[str], is_headed_date: bool) -> list[str]:
    """Rewrite as YYYY-MM-DD the dates that would be ambiguous in a single cell."""
    compact = [_COMPACT.fullmatch(cell) for cell in cells]
    # 200001 may be a year.
    if all(found and (found[3] or is_headed_date) for found in compact):
        return ["-".join(filter(None, found.groups())) for found in compact if found]
    spans = [re.fullmatch(r"(\d{4})[-/–](\d\d|\d{4})", cell) for cell in cells]
    if all(span and str(int(span[1]) + 1).endswith(span[2]) for span in spans):
        # A balance year is named after the year in which it ends.
        return [f"{int(cell[:4]) + 1}-01-01" for cell in cells]
    parts = list(map(date_parts, cells))
    days = [key for key in ("first", "second") if any(int(one.get(key, 0)) > 12 for one in parts)]
    if len(days) != 1:
        return cells
    order = r"\3-\2-\1" if days == ["first"] else r"\3-\1-\2"
    return [re.sub(r"^(\d\d?)\D+(\d\d?)\D+(\d{4})", order, cell) for cell in cells]
