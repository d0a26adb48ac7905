"""The ways to spell a time in a cell. Each reader gives seconds, or NaN."""

import math
import re
from datetime import date

import numpy as np
from jaxtyping import Float

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_END = (
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?"
    r"\s*(?:z|[a-z]{3,4})?\s*(?P<zone>[+-]\d\d:?(?:\d\d)?)?(?P<rest> \d{4})?"  # C's asctime ends with the year.
)
_FRACTION = r"(?:(?P<mark>[.,:;_ -])(?P<fraction>\d+))?"
_SPELLINGS = tuple(
    re.compile(pattern + _END)
    for pattern in (
        r"(?P<day>(?:.*?\d\.?[t_ ,-]+)??)(?P<hour>\d+):(?P<minute>\d\d?):(?P<second>\d\d?)" + _FRACTION,
        r"(?P<day>\d{1,4})\.(?P<hour>\d\d):(?P<minute>\d\d):(?P<second>\d\d)" + _FRACTION,  # .NET's TimeSpan.
        r"(?P<day>)(?P<hour>)(?P<minute>\d+):(?P<second>\d\d)(?:(?P<mark>[.,:])(?P<fraction>\d+))?",
        # In file names and in Motive's exports, other marks stand for the colons.
        r"(?P<day>(?:\d{8}|\d{1,4}\W\w{1,9}\W\d{1,4})[t_ -]+)"
        r"(?P<hour>\d\d?)(?P<sep>[._-])(?P<minute>\d\d)(?P=sep)(?P<second>\d\d)" + _FRACTION,
        r"(?P<day>)(?P<hour>\d\d?)(?P<sep>[._-])(?P<minute>\d\d)(?P=sep)(?P<second>\d\d)(?P<mark>[._-])(?P<fraction>\d+)",
        r"(?P<day>20\d{6}|20\d\d-\d\d-\d\d)[t_ -]?(?P<hour>\d\d)(?P<minute>\d\d)(?P<second>\d\d)"
        r"(?P<mark>[.,_-]?)(?P<fraction>\d*)",
    )
)
_LONGEST = 64  # Characters. The patterns are spared the rest.


def seconds(cell: str) -> float:
    """A time of day or a span; or a date with its time, counted from 1970."""
    cell = cell.strip(" \t\n[]'\"").lower().replace("\u202f", " ").replace("\xa0", " ")
    matches = (spelling.fullmatch(cell) for spelling in _SPELLINGS if len(cell) <= _LONGEST)
    if (match := next(filter(None, matches), None)) is None:
        return math.nan
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if second > 60 or (match["hour"] and minute > 59):
        return math.nan
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "p")
    digits = match["fraction"] or "0"
    # After a colon the digits count milliseconds, and may lack their leading zeros.
    fraction = int(digits) / 10 ** (max(len(digits), 3) if match["mark"] in (":", ";") else len(digits))
    zone = (match["zone"] or "+00").replace(":", "")
    offset = int(zone[0] + "1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:] or 0))
    return 86400 * _days(match["day"] + (match["rest"] or "")) + 3600 * hour + 60 * minute + second + fraction - offset


def frame_number(file_name: str) -> str:
    """The last number in an image's name, which is its frame or its time."""
    found = re.findall(r"\d+(?:\.\d+)?", re.sub(r"\.[A-Za-z]\w*$", "", file_name[-200:]))
    return found[-1] if found else ""


def unwrapped(time: Float[np.ndarray, "row"]) -> Float[np.ndarray, "row"]:
    """Spelled times without their leaps of whole hours: at midnight, at one on a 12-hour clock, and in summer.

    The same mends a date whose day and month were exchanged.
    """
    steps = np.diff(time, prepend=time[:1])
    hours = 3600 * np.round(steps / 3600)
    return time - np.cumsum(np.where(np.abs(steps - hours) <= 1, hours, 0))


def from_timecode(time: Float[np.ndarray, "row"]) -> Float[np.ndarray, "row"]:
    """HH:MM:SS:FF counts frames where `seconds` took it to count milliseconds, and so never gets far into a second."""
    whole = np.floor(time + 1e-5)
    frames = np.round(1000 * (time - whole))
    return whole + frames / (frames.max() + 1) if len(time) and np.ptp(whole) > 0 and frames.max() < 240 else time


def from_hhmmss(time: Float[np.ndarray, "row"]) -> Float[np.ndarray, "row"] | None:
    """Numbers such as 143259.967 or 143259967, in the same fractions of a second; or None if they are plain ones.

    They show by the minute's end, where they leap from 59 to 100. Until then they are plain numbers anyway.
    """
    for scale in (1, 1e3, 1e6):
        value = np.clip(time / scale, -1, 1e15)
        minutes, second = np.divmod(value, 100)
        ends = np.diff(minutes) != 0
        if ends.any() and (value >= 0).all() and (second < 60).all() and (minutes % 100 < 60).all():
            decoded = unwrapped(3600 * (minutes // 100 % 100) + 60 * (minutes % 100) + second)
            if np.median(np.abs(np.diff(decoded)[ends])) <= 1:
                return decoded * scale
    return None


def _days(spelled: str) -> float:
    """Since 1970. Where either number could be the month, it is the first, unless dots part them."""
    numbers = re.findall(r"\d+", spelled)
    month = next((str(index + 1) for index, name in enumerate(_MONTHS) if name in spelled), None)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    elif len(numbers) < 2 and not month:
        return float(numbers[0]) if numbers else 0.0
    elif len(numbers) == 2 and month:
        numbers = [numbers[0], month, numbers[1]]
    elif len(numbers) < 3:  # A system log has no year.
        numbers = ["2000", month or numbers[0], numbers[-1]]
    if len(numbers) != 3:
        return math.nan
    first, middle, last = map(int, numbers)
    if first > 31:
        year, number, day = first, middle, last
    else:
        day_first = month or first > 12 or ("." in spelled and middle <= 12)
        year, number, day = (last, middle, first) if day_first else (last, first, middle)
    try:
        return float((date(year + 2000 * (year < 100), number, day) - date(1970, 1, 1)).days)
    except (ValueError, OverflowError):
        return math.nan
