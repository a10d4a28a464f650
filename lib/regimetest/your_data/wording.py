"""The library's messages for someone who runs the command: flags and words in place of Python."""

import ast
import re
from dataclasses import fields

from regimetest.base.messages import Caution
from regimetest.models.fit import Fit
from regimetest.models.labels import parameter_label
from regimetest.your_data.settings import Settings

READING = (
    "column where frequency date_column dayfirst first_year date_format decimal missing "
    "duplicates gaps sheet lines delimiter encoding"
).split()

# The command's own advice, for each kind of caution that has some.
CURES = {
    "normal shocks": "The option --procedure recommended allows for them.",
    "ties": "The option --procedure recommended allows for ties.",
    "degenerate": "Try a lower --max-regimes, or blank out any outliers and give --gaps fill.",
    "autocorrelation": "Raise --lags, or adjust the series for seasons.",
    "seasonal regimes": "Adjust the series for seasons, in its spread as well as in its mean.",
    "wandering": "Check the finding with --transform diff or --transform growth.",
    "clustering": "The tests of what switches allow for it.",
    "outliers": "Check the data there.",
    "borderline": "To settle it, ask for more with --n-sim.",
}

_TEXT = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = rf"{_TEXT}|\{{(?:{_TEXT}|[^}}])*\}}|\[(?:{_TEXT}|[^\]])*\]|\(\d+, \d+\)|\d+|True|False"
# Quoted text is matched too, so that the user's own words are passed over.
_OPTION = re.compile(rf"(?<!\w)(?:{_TEXT})|\b({'|'.join(READING)})=(\(first, last\)|{_VALUE})?")
_SETTING = re.compile(rf"^({'|'.join(f.name for f in fields(Settings))}|\w+_\w+|frequency) must")


def flag(name: str) -> str:
    """'--first-year' for 'first_year'."""
    return "--columns" if name == "column" else f"--{name.replace('_', '-')}"


def as_flags(message: str) -> str:
    """A message with each option spelt as it would be typed.

    Examples
    --------
    >>> print(as_flags("Pass dayfirst=False, lines=(1, 9) or where={'Area': 'Euro area'}."))
    Pass --no-dayfirst, --lines 1 9 or --where "Area=Euro area".
    """
    message = re.sub(r"^y (?=is|has)", "The series ", message)
    message = _SETTING.sub(lambda match: f"{flag(match[1])} must", message)
    return _OPTION.sub(lambda match: _typed(*match.groups()) if match[1] else match[0], message)


def _typed(name: str, written: str | None) -> str:
    if written is None:
        return flag(name)
    if written == "(first, last)":
        return "--lines FIRST LAST"
    value = ast.literal_eval(written)
    if name == "dayfirst":
        return "--dayfirst" if value else "--no-dayfirst"
    if name == "lines":
        return f"--lines {value[0]} {value[1]}"
    if isinstance(value, dict):
        value = [f"{heading}={label}" for heading, label in value.items()]
    options = []
    for item in value if isinstance(value, list) else ["none" if value is False else value]:
        text = str(item)
        joint = "=" if text.startswith("-") else " "  # or it would be taken for a flag
        if not re.fullmatch(r"[\w=.:/-]*\w", text):
            quote = "'" if re.search(r'["$`!\\]', text) else '"'  # Windows knows only the second
            text = quote + text + quote
        options.append(flag(name) + joint + text)
    return " ".join(options)


def in_words(note: str, fit: Fit | None = None) -> str:
    """A note with the command's cure for its kind, and with words for the parameters of `fit`."""
    if isinstance(note, Caution) and note.cure:
        note = Caution.with_cure(note.finding, note.kind, CURES.get(note.kind, ""))
    if fit is not None:
        for name in (slot.name for slot in fit.slots if "[" in slot.name and slot.name in note):
            note = note.replace(name, f"“{parameter_label(fit, name)}”")
    return note
