"""Dates and times of day as files write them."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Literal, TypeAlias

Order: TypeAlias = Literal["day first", "month first", "year first"]

_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})[-/., ]+(\d{1,2}|[a-z]{3,9})[-/., ]+(\d{1,4})|(\d{4})(\d\d)(\d\d)", re.ASCII
)
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?", re.ASCII)


def clock(text: str) -> time | None:
    """The time of day in "9:31", "0931" or "9:31:04 PM"; None when there is none."""
    text = text.strip().lower()
    match = _CLOCK.search(f"{text[:-2]:0>2}:{text[-2:]:0>2}" if text.isdigit() and len(text) <= 4 else text)
    if not match:
        return None
    hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
    try:
        return time(hour, int(match[2]), int(match[3] or 0))
    except ValueError:
        return None


def parse_date(text: str, order: Order) -> datetime | None:
    """A date with any time of day after it; None when there is none. `order` settles 01/02/2024."""
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+)?", text, re.ASCII):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(86400 * float(text.replace(",", "."))))
    match = _DATE.match(text.strip().lower())
    if not match:
        return None
    first, second, third = filter(None, match.groups())
    if first.isdigit() and (len(first) == 4 or order == "year first"):
        year, month, day = first, second, third
    elif first.isalpha() or (order == "month first" and second.isdigit()):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    try:
        century = 0 if len(year) > 2 else 1900 if int(year) >= 70 else 2000
        number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
        return at(datetime(century + int(year), number, int(day)), text.strip()[match.end() :])
    except ValueError:
        return None


def later(before: datetime | None, time_of_day: str) -> datetime | None:
    """The next stop's moment in a file that dates only its start; night work passes midnight."""
    now = at(before, time_of_day)
    overnight = now and before and before - now > timedelta(hours=12) and now.year < 9999
    return now + timedelta(days=1) if now and overnight else now


def at(day: datetime | None, time_of_day: str) -> datetime | None:
    found = clock(time_of_day)
    return datetime.combine(day, found) if day and found else day


def parse_dates(texts: Sequence[str], order: Order | None = None) -> list[datetime | None]:
    """Dates that share an order of day and month. Raises `ValueError` when they do not settle it."""
    if order == "year first":
        return [parse_date(text, order) for text in texts]
    if not order and (dashed := re.search(r"(?m)^\d\d-\d\d-[0-3]\d\b", "\n".join(texts))):
        remedy = 'set date_order = "year first", "day first" or "month first" under [file] in the plan'
        raise ValueError(f"{dashed[0]!r} may have its year first or last; {remedy}")
    either = {text: (parse_date(text, "day first"), parse_date(text, "month first")) for text in set(texts)}
    day_first, month_first = ([either[text][index] for text in texts] for index in (0, 1))
    if day_first.count(None) != month_first.count(None):
        return min(day_first, month_first, key=lambda dates: dates.count(None))
    for text, one, other in zip(texts, day_first, month_first, strict=True):
        if one != other and "." not in text[:3] and not order:
            remedy = 'write 2024-12-31, or set date_order = "day first" or "month first" under [file]'
            raise ValueError(f"{text!r} may have its day or its month first; {remedy} in the plan")
    if any(texts) and not any(day_first):
        raise ValueError(f"expected dates such as 2024-12-31, got {next(filter(None, texts))[:40]!r}")
    return month_first if order == "month first" else day_first
