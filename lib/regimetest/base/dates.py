"""Dates as economists write them.

A cell is only matched to a form. What a form leaves open (day or month first, quarter or month, the
century) is settled for the whole column, or refused.
"""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from regimetest.base.spacing import is_regular, order_turns

_MONTH_NAMES = (
    "january januar janvier enero",
    "february februar fevrier febrero",
    "march marz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember decembre diciembre",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
ROMAN = {name: i for i, name in enumerate("i ii iii iv v vi vii viii ix x xi xii".split(), start=1)}

_PARTS = {
    "Y": r"(?P<year>[12]\d{3})",
    "Z": r"(?P<year>[12]\d{3}|\d\d)",
    "M": r"(?P<month>\d\d?)",
    "N": r"(?P<month>[a-z]{3,10})\.?",
    "A": r"(?P<day>\d\d?)(?:st|nd|rd|th)?",
    "K": r"(?P<part>\d\d?)",
    "_": r"[-/.:, ]{0,2}",
    "~": r"[-/., ]{1,2}",
    "@": r"(?:(?:t|,? )(?P<time>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?)"
    r" ?(?P<zone>z|utc|gmt|[-+]\d\d(?::?\d\d)?)?)?",
}
# The forms, in the shorthand of _PARTS. Those in _NUMERIC can also be numbers. An "average" is a
# year that stands among its own months or quarters.
_FORMS = [
    (form, re.compile(re.sub("[YZMNAK_~@]", lambda match: _PARTS[match[0]], pattern)))
    for form, pattern in [
        ("day", r"Y(?P<s>[-/.]) ?M(?P=s) ?A\.?@"),
        ("part", "Y:K:00"),
        ("day", "Y:M:A"),
        ("either", r"A(?P<s>[-/.]) ?M(?P=s) ?Z@"),
        ("day", "YmMdA"),
        ("average", "Y_(?:m13|annual)"),
        ("average", "annual Y"),
        ("quarter", "Y_(?:q|qtr|quarter|t|k)_K"),
        ("quarter", "(?:q|qtr|quarter|t) ?K_Z"),
        ("quarter", "Kq_Z"),
        ("month", "Y_mK"),
        ("month", r"Y[-/ ](?P<part>\d\d)"),
        ("month", "K[-/]Y"),
        ("half", "Y_[hs]K"),
        ("half", "halfK Y"),
        ("fiscal", r"Y[-/](?P<end>[12]\d{3})"),
        ("week", "Y_wK"),
        ("part", "Y[-/: ]K"),
        ("part", "Y_(?P<part>[ivx]{1,4})"),
        ("part", "(?P<part>[ivx]{1,4})_Y"),
        ("month", "N_'?Z"),
        ("month", "Y_N"),
        ("day", "Y_N_A@"),
        ("day", "(?:[a-z]{3,9},? )?A_N_Z@"),
        ("day", "(?:[a-z]{3,9},? )?N_A~Z@"),
        ("year", r"(?:(?:[cf]y ?|yr|[xy])(?=19|20))?Y(?:\.0+|[pref])?"),
        ("average", "Y13"),
        ("digits", r"Y(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)?"),
        ("fraction", r"Y[.,](?P<part>\d+)"),
    ]
] + [("fraction", re.compile(r"(?P<part>0[1-9]|1[0-2])\.(?P<year>[12]\d{3})"))]
_EPOCH = dt.date(1970, 1, 1).toordinal()
_DIGITS = re.compile(r"\d\d").search
_REMARK = re.compile(
    r" \[.*|(?: ?\([pref]\)|(?: |(?<=q\d))[pref]| ?\*+| \(?(?:prov|prel|estim|revis)[a-z.]*\)?)$"
)
_NUMERIC = ("year", "average", "digits", "fraction")
_UNITS = {"digits": "month", "average": "year", "fiscal": "year"}
_MONTHS_IN = {"year": 12, "half": 6, "quarter": 3, "month": 1}

# The `date_format` of a Unix time, and how many of its units make a second.
UNIX = {"unix": 1, "unix_ms": 10**3, "unix_us": 10**6, "unix_ns": 10**9}

YEAR = {"year", "yr", "yy", "yyyy", "jahr", "annee", "année", "año", "ano", "anno"}
QUARTER = {"quarter", "qtr", "q", "quartal", "trimestre"}
_MONTH = {"month", "mon", "mo", "m", "mm", "monat", "mois", "mes"}
DATE = {
    "date",
    "dates",
    "observationdate",
    "datetime",
    "timestamp",
    "time",
    "timeperiod",
    "period",
}
DATE |= {"datum", "fecha", "periode", "période", "periodo", "day", "week", "obs", "yyyymm"}
DATE |= {"qdate", "mdate", "daten", "datestr", "sasdate", "yearmonth", "yq", "ym", "refdate"}
DATE |= {"yyyyq", "yyyymmdd", "unix", "epoch"}
DATE |= YEAR | (QUARTER | _MONTH) - {"q", "m", "mm"}
_PERIODS = dict.fromkeys(_MONTH, "M") | dict.fromkeys(QUARTER, "Q") | {"period": ":"}


class Stamp(NamedTuple):
    """A cell's form, and its parts as written."""

    form: str
    parts: dict[str, str]


def heading_key(cell: Any) -> str:
    """A heading without its case, spaces and punctuation, or the label in CODE:label."""
    return re.sub(r"[\W_]", "", str(cell).casefold().split(":")[0])


def cell_text(cell: Any) -> str:
    """A cell as it would be typed."""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def period_letter(heading: Any) -> str | None:
    """What joins a year to the periods under this heading: Q, M, or a colon for either."""
    return _PERIODS.get(heading_key(heading))


def folded(cell: Any) -> str:
    """A date in lower case, without accents or a remark, as in 1990 [YR1990] or 1990Q1 (p)."""
    text = cell_text(cell)[:200].strip().casefold()
    if not text.isascii():
        text = unicodedata.normalize("NFKD", re.sub("[‐-—−]", "-", text))
        text = "".join(letter for letter in text if not unicodedata.combining(letter))
    return text if text[-1:].isdigit() else _REMARK.sub("", text)


def match_date(cell: Any) -> Stamp | None:
    """The first form that fits the cell."""
    text = folded(cell)
    for form, pattern in _FORMS if len(text) < 50 and _DIGITS(text) else ():
        if match := pattern.fullmatch(text):
            parts = {name: part for name, part in match.groupdict().items() if part}
            if form == "fiscal" and int(parts["end"]) != int(parts["year"]) + 1:
                continue
            if parts.get("month", "").isalpha():
                if parts["month"] not in MONTHS:
                    continue
                parts["month"] = str(MONTHS[parts["month"]])
            return Stamp(form, parts)
    return None


def is_date(cell: Any, numeric: bool = False) -> bool:
    """Whether the cell is written as a date. Forms such as 1951 count only if `numeric`."""
    if isinstance(cell, dt.datetime):
        return True
    stamp = match_date(cell) if numeric or isinstance(cell, str) else None
    return stamp is not None and (numeric or stamp.form not in _NUMERIC)


def is_fiscal(cell: Any) -> bool:
    """Whether the cell can be a year and the next, as in 2000/01 or 2000-2001."""
    match = re.fullmatch(r"([12]\d{3})[-/–](?:\d\d)?(\d\d)", cell_text(cell))
    return match is not None and (int(match[1]) + 1) % 100 == int(match[2])


def from_format(cell: Any, date_format: str) -> dt.datetime | None:
    """The cell in the user's format, if it fits."""
    if isinstance(cell, dt.datetime):
        return cell
    try:
        if date_format == "excel":
            days = float(cell)  # before March 1900, Excel counts a leap day that never was
            return dt.datetime(1899, 12, 30) + dt.timedelta(days + (days < 60))
        if date_format in UNIX:
            return dt.datetime(1970, 1, 1) + dt.timedelta(seconds=float(cell) / UNIX[date_format])
        date = dt.datetime.strptime(cell_text(cell), date_format.replace("%q", "%m"))
        return date.replace(month=3 * date.month - 2) if "%q" in date_format else date
    except (ValueError, OverflowError):
        return None


@dataclass
class Dates:
    """Reads one column of dates. `notes` says what was inferred."""

    lines: Sequence[int]
    cells: Sequence[Any]
    dayfirst: bool | None = None
    first_year: int | None = None
    date_format: str | None = None
    notes: list[str] = field(default_factory=list)

    def read(self) -> tuple[pd.DatetimeIndex, int | None]:
        """Each row's first instant, and the months in a period if the form itself says so."""
        cells = list(self.cells)
        if self.date_format:
            cells = [from_format(cell, self.date_format) for cell in cells]
        self.stamps = [stamp for stamp in map(match_date, cells) if stamp]
        if self.date_format and "%y" in self.date_format:
            for stamp in self.stamps:
                stamp.parts["year"] = stamp.parts["year"][2:]
        self.years = self._years()
        forms = [self._unit(stamp) for stamp in self.stamps]
        self._check_one_unit(forms)
        if forms[0] == "week":
            return self._index([self._week(row) for row in range(len(cells))]), None
        if forms[0] == "day":
            return self._days(), None
        if len(set(self.years)) > 1 and all(map(is_fiscal, cells)):
            self.notes.append(
                f"Dates such as {cells[0]!r} were read as fiscal years, each dated 1 January of "
                "the year in which it starts."
            )
            forms[0] = "year"
        months, numbers = self._periods(forms[0])
        if months == 1 and self._counts_quarters(numbers):
            months = 3
            self.notes.append(
                f"Dates such as {cell_text(cells[0])!r} were read as quarters, as they run from "
                f"1 to 4 only. For months, pass date_format={self._form('%m')!r}."
            )
        starts = [
            self._date(row, (number - 1) * months + 1, 1) for row, number in enumerate(numbers)
        ]
        return self._index(starts), months if months > 1 and forms[0] != "year" else None

    def _where(self, row: int) -> str:
        return f"line {self.lines[row]} has the date {cell_text(self.cells[row])!r}"

    def _form(self, part: str) -> str:
        """The `date_format` of a year and a number that is this `part` of it."""
        return re.sub(r"\d+", part, re.sub(r"\d{4}", "%Y", cell_text(self.cells[0])), count=1)

    def _counts_quarters(self, numbers: list[int]) -> bool:
        """Whether what look like months, with no M or name to say so, start again after 04."""
        return (
            set(numbers) in ({1, 2, 3, 4}, {1, 2, 4}, {1, 3, 4})
            and len(set(self.years)) > 1
            and not any(re.search("[a-zA-Z]", cell_text(cell)) for cell in self.cells)
        )

    def _unit(self, stamp: Stamp) -> str:
        return "day" if "day" in stamp.parts else _UNITS.get(stamp.form, stamp.form)

    def _check_one_unit(self, forms: list[str]) -> None:
        for loose, strict in (("year", "fraction"), ("part", "month"), ("part", "quarter")):
            if strict in forms:
                forms[:] = [strict if form == loose else form for form in forms]
        for row, form in enumerate(forms):
            if form != forms[0]:
                raise ValueError(
                    f"{self._where(row)}, but {self._where(0)}: they are different kinds of "
                    "period. Keep rows of one frequency, or choose them with lines=(first, last)."
                )

    def _years(self) -> list[int]:
        years = [int(stamp.parts["year"]) for stamp in self.stamps]
        short = [year for year in years if year < 100]
        first = self.first_year
        if short and first is None:
            if 0 not in short or 99 not in short or len(set(short)) == 100:
                # They start after their longest break, in the last century that has them all.
                seen = sorted(set(short))
                breaks = np.diff(seen, prepend=seen[-1] - 100)
                latest = dt.date.today().year + 2 - (100 - int(breaks.max()))
                example = latest - (latest - seen[breaks.argmax()]) % 100
                raise ValueError(
                    f"{self._where(years.index(short[0]))}, whose year has two digits. Give the "
                    f"data's first year, as in first_year={example}."
                )
            first = 1901 + max(set(range(100)) - set(short))
            self.notes.append(f"Two-digit years were read as running from {first} into the 2000s.")
        start = first or 0
        return [year if year >= 100 else start + (year - start) % 100 for year in years]

    def _periods(self, form: str) -> tuple[int, list[int]]:
        """The months in a period, and each row's period within its year."""
        texts = [stamp.parts.get("part", stamp.parts.get("month", "")) for stamp in self.stamps]
        if form == "year":
            return 12, [1] * len(texts)
        if form == "fraction":
            if any(len(text) == 2 and text[0] == "0" for text in texts if text != "00") and all(
                len(text) in (1, 2) and 1 <= int(text.ljust(2, "0")) <= 12 for text in texts
            ):
                return 1, [int(text.ljust(2, "0")) for text in texts]  # 1951.1 is October
            if not all(len(text) in (1, 2) and 1 <= int(text) <= 12 for text in texts):
                return 1, [self._twelfths(row, text) for row, text in enumerate(texts)]
        numbers = [ROMAN.get(text) or (int(text) if text.isdigit() else 0) for text in texts]
        if form in _MONTHS_IN:
            return _MONTHS_IN[form], numbers
        if sum(number > 4 for number in numbers) > len(numbers) // 10:
            return 1, numbers
        if any(text in ROMAN for text in texts) or (len(set(self.years)) > 1 and 4 in numbers):
            return 3, numbers
        raise ValueError(
            f"{self._where(0)}, which may count quarters or months. Pass "
            f"date_format={self._form('%q')!r} for quarters, or date_format={self._form('%m')!r} "
            "for months."
        )

    def _twelfths(self, row: int, digits: str) -> int:
        months = 12 * float(f"0.{digits}")
        if abs(months - round(months)) > 0.07:
            raise ValueError(
                f"{self._where(row)}, which is not the start of a month as a fraction of the year. "
                "Name the dates with date_column=, or pass date_column=False if there are none."
            )
        return round(months) + 1

    def _days(self) -> pd.DatetimeIndex:
        either = [row for row, stamp in enumerate(self.stamps) if stamp.form == "either"]
        if not either:
            return self._ordered(True)
        parts = {row: self.stamps[row].parts for row in either}
        day = next((row for row in either if int(parts[row]["day"]) > 12), None)
        month = next((row for row in either if int(parts[row]["month"]) > 12), None)
        cure = "Pass dayfirst=True or dayfirst=False."
        if day is not None and month is not None:
            raise ValueError(
                f"{self._where(day)}, with the day first, but {self._where(month)}, with the "
                "month first. Write all dates one way."
            )
        if (turn := order_turns(*self._day_numbers())) is not None:
            raise ValueError(
                f"{self._where(turn)}, and about there the day and the month change places: the "
                "dates are evenly spaced only if some have the day first, and others the month. "
                "Write all dates one way."
            )
        if self.dayfirst is not None:
            return self._ordered(self.dayfirst)
        if len(either) < len(self.stamps) and any(isinstance(c, dt.datetime) for c in self.cells):
            raise ValueError(
                f"{self._where(either[0])} as text, among real dates. Excel does this when it "
                f"swaps days and months on import, so check the other dates. Then: {cure}"
            )
        if day is not None or month is not None:
            return self._ordered(day is not None)
        options = {order: self._ordered(order) for order in (True, False)}
        differ = np.flatnonzero(options[True] != options[False])
        if not differ.size:
            return options[True]
        regular = [order for order, index in options.items() if is_regular(index)]
        if len(regular) != 1 or len(either) < 5:
            raise ValueError(
                f"{self._where(differ[0])}, which is ambiguous: is the day or the month first? "
                + cure
            )
        self.notes.append(
            f"Dates were read with the {'day' if regular[0] else 'month'} first: only that order "
            "spaces them evenly."
        )
        return options[regular[0]]

    def _day_numbers(self) -> list[Any]:
        """Each row's day since 1970, with the day first and with the month first; NaN if none."""
        written = np.array([[int(s.parts["day"]), int(s.parts["month"])] for s in self.stamps]).T
        either = [stamp.form == "either" for stamp in self.stamps]
        years, numbers = 12 * (np.array(self.years) - 1970), []
        for day, month in (written, np.where(either, written[::-1], written)):
            start = (years + month - 1).astype("datetime64[M]").astype("datetime64[D]")
            numbers.append(np.where(month <= 12, start.astype(int) + day - 1, np.nan))
        return numbers

    def _ordered(self, dayfirst: bool) -> pd.DatetimeIndex:
        dates = []
        for row, (form, parts) in enumerate(self.stamps):
            month, day = int(parts["month"]), int(parts["day"])
            if form == "either" and not dayfirst:
                month, day = day, month
            dates.append(self._date(row, month, day))
        index = self._index(dates)
        self._check_not_exchanged(dates, index)
        # With one row a day, the time (a closing bell, a zone's midnight) is not part of the date.
        times = [stamp.parts.get("time", "0:00") for stamp in self.stamps]
        if index.nunique() > 0.9 * len(index) or len(set(times)) == 1:
            return index
        return self._with_times(index, times)

    def _check_not_exchanged(self, dates: list[dt.date], index: pd.DatetimeIndex) -> None:
        """A program that expects the month first misreads days up to the 12th, and no others."""
        if len(index) < 8 or index.is_monotonic_increasing or index.is_monotonic_decreasing:
            return
        mended = self._index(
            [
                dt.date(d.year, d.day, d.month) if d.day <= 12 and stamp.form != "either" else d
                for d, stamp in zip(dates, self.stamps, strict=True)
            ]
        )
        if mended.is_monotonic_increasing or mended.is_monotonic_decreasing:
            raise ValueError(
                f"{self._where((mended != index).argmax())}, where the day and the month seem to "
                "change places: the rows are in order only if they do so on every day up to the "
                "12th. A spreadsheet does this on import. Go back to the original file."
            )

    def _with_times(self, index: pd.DatetimeIndex, times: list[str]) -> pd.DatetimeIndex:
        zones = [stamp.parts.get("zone", "").upper() for stamp in self.stamps]
        clock = {}  # a day has few times, so each is read once
        for row, (time, zone) in enumerate(zip(times, zones, strict=True)):
            if bool(zone) != bool(zones[0]):
                raise ValueError(f"{self._where(row)}, but only some rows have a time zone.")
            if (time, zone) not in clock:
                try:
                    clock[time, zone] = pd.Timestamp(f"1970-01-01 {time} {zone}").value // 1000
                except ValueError:
                    raise ValueError(f"{self._where(row)}, whose time does not exist.") from None
        since = np.array([clock[pair] for pair in zip(times, zones)], dtype="timedelta64[us]")
        return (index + since).tz_localize("UTC" if zones[0] else None)

    def _date(self, row: int, month: int, day: int) -> dt.date:
        try:
            return dt.date(self.years[row], month, day)
        except ValueError:
            cure = ", or check dayfirst=" if self.stamps[row].form == "either" else ""
            raise ValueError(
                f"{self._where(row)}, which does not exist. Correct it{cure}."
            ) from None

    def _week(self, row: int) -> dt.date:
        try:
            return dt.date.fromisocalendar(self.years[row], int(self.stamps[row].parts["part"]), 1)
        except ValueError:
            raise ValueError(f"{self._where(row)}, which is not an ISO week.") from None

    def _index(self, dates: list[dt.date]) -> pd.DatetimeIndex:
        days = np.array([date.toordinal() for date in dates])
        return pd.DatetimeIndex((days - _EPOCH).astype("datetime64[D]").astype("datetime64[us]"))
