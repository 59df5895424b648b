"""What one cell can hold: a gap, a number in either decimal convention, or a date."""

import math
import re
from contextlib import suppress
from datetime import UTC, date, datetime, time
from functools import lru_cache
from numbers import Real
from typing import Any, TypeAlias

# None is a gap.
Cell: TypeAlias = str | float | datetime | None

DATE_ORDERS = ("dmy", "mdy", "ymd")

_GAPS = {
    "", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "missing",
    "-", "--", "\u2013", "\u2014", ".", "..", "?",
}  # fmt: skip
_PLAIN = str.maketrans(
    {"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": None, "\ufeff": None, "\u2212": "-"}
    | dict(zip("０１２３４５６７８９．－", "0123456789.-", strict=True))
)
_NUMBERS = {
    mark: re.compile(
        rf"""[-+\u2013]? (?=[{mark}]?[0-9])
        (?: [1-9][0-9]{{0,2}} ([{other}\ '\u2019]) (?:[0-9]{{3}}\1)* [0-9]{{3}} | [0-9]* )
        (?: [{mark}][0-9]* )? (?: [eE][-+]?[0-9]+ )?""",
        re.VERBOSE,
    )
    for mark, other in (".,", ",.")
}
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_CLOCK = re.compile(r"(.*?),?[ T]+(\d\d?:\d\d(?::\d\d)?) ?([AP]M)?", re.IGNORECASE)
_WORDED_DATES = ("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %Y")


def tidy(text: str) -> str:
    return " ".join(text.translate(_PLAIN).split())


def as_cell(value: Any) -> Cell:
    if isinstance(value, float):
        return None if math.isnan(value) else value
    if isinstance(value, Real) and not isinstance(value, bool):
        return as_cell(float(value))
    text = tidy(str(value))
    if text.lower() in _GAPS:
        return None
    if isinstance(value, datetime):
        return _naive(value)
    return datetime.combine(value, time()) if isinstance(value, date) else text


def is_value(cell: Cell) -> bool:
    """Whether a cell holds a number or a date."""
    if isinstance(cell, str):
        return any(form.fullmatch(cell) for form in _NUMBERS.values()) or bool(date_readings(cell))
    return cell is not None


def number_readings(text: str) -> dict[str, float]:
    """Return the value of `text` for each decimal mark under which it is a number."""
    readings = {}
    for mark, form in _NUMBERS.items():
        if match := form.fullmatch(text):
            digits = text.replace(match[1], "") if match[1] else text
            readings[mark] = float(digits.replace(mark, ".").replace("\u2013", "-"))
    return readings


@lru_cache(maxsize=4096)
def date_readings(text: str) -> dict[str, datetime]:
    """Return the moment that `text` names for each order of day, month and year that it allows."""
    if not (6 <= len(text) <= 40 and re.search(r"\d\d", text)):
        return {}
    with suppress(ValueError, OverflowError):
        # fromisoformat would take any character between a date and an hour: 2024-01-05,12.
        if re.fullmatch(r"\d{4}-?(\d\d-?\d\d|W\d\d(-?\d)?)([T ]\d\d:.*)?|\d{4}-\d\d", text):
            iso = f"{text}-01" if re.fullmatch(r"\d{4}-\d\d", text) else text
            return dict.fromkeys(DATE_ORDERS, _naive(datetime.fromisoformat(iso)))
    day, clock, clock_format = text, "", ""
    if match := _CLOCK.fullmatch(text):
        day, clock = match[1], f" {match[2]}{match[3] or ''}"
        seconds = ":%S" * (match[2].count(":") - 1)
        clock_format = f" %I:%M{seconds}%p" if match[3] else f" %H:%M{seconds}"
    readings: dict[str, datetime] = {}
    for orders, fields, day_format in _date_formats(day):
        with suppress(ValueError):
            moment = datetime.strptime(fields + clock, day_format + clock_format)
            readings = dict.fromkeys(orders, moment) | readings
    return readings


def _date_formats(day: str) -> list[tuple[tuple[str, ...], str, str]]:
    """List what to try: the orders that it stands for, the fields of `day`, and their format."""
    match = _NUMERIC_DATE.fullmatch(day)
    if not match:
        words = re.findall(r"\d+|[^\W\d]{3,}", day)
        fields = " ".join(word if word.isdigit() else word[:3] for word in words)
        return [(DATE_ORDERS, fields, form) for form in _WORDED_DATES]
    first, separator, second, third = match.groups()
    fields, year = f"{first} {second} {third}", "%Y" if len(third) == 4 else "%y"
    if len(first) == 4:
        return [(DATE_ORDERS, fields, "%Y %m %d")]
    if separator == ".":  # nobody who writes dates with dots puts the month first
        return [(DATE_ORDERS, fields, f"%d %m {year}")]
    formats = {"dmy": f"%d %m {year}", "mdy": f"%m %d {year}", "ymd": "%y %m %d"}
    return [((order,), fields, form) for order, form in formats.items()]


def _naive(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
