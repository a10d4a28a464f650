"""Time zones and frequencies by names that do not depend on the machine or on pandas' aliases."""

import datetime as dt
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd


def zone_name(tz: Any) -> str | float:
    """A zone's IANA name, or its fixed offset in seconds."""
    # zoneinfo, pytz and dateutil each keep the name in their own attribute.
    for attribute in ("key", "zone", "_filename"):
        if name := getattr(tz, attribute, None):
            return str(name).rpartition("zoneinfo/")[2]
    fixed = tz.utcoffset(None)
    if fixed is None:
        raise TypeError(f"The time zone {tz!r} has no name to save. Use tz_convert with a name.")
    return float(fixed.total_seconds())


def zone(name: str | float) -> str | dt.tzinfo:
    """The inverse of `zone_name`. A name is checked, and pandas then chooses the class."""
    if isinstance(name, str):
        return ZoneInfo(name).key
    return dt.timezone(dt.timedelta(seconds=name))


def offset_parts(freq: Any) -> tuple[str, dict[str, Any]]:
    """A frequency's class and arguments. A custom calendar is kept as its days and holidays."""
    arguments = {"n": freq.n, "normalize": freq.normalize, **freq.kwds}
    if (calendar := arguments.pop("calendar", None)) is not None:
        if (np.busdaycalendar(freq.weekmask).weekmask != calendar.weekmask).any():
            arguments["weekmask"] = "".join(str(int(day)) for day in calendar.weekmask)
        arguments["holidays"] = calendar.holidays.astype(str).tolist()
    return type(freq).__name__, arguments


def offset(name: str, arguments: dict[str, Any]) -> Any:
    """The inverse of `offset_parts`."""
    cls = getattr(pd.offsets, name)
    if not (isinstance(cls, type) and issubclass(cls, pd.offsets.BaseOffset)):
        raise ValueError(f"{name!r} is not a frequency")
    return cls(**arguments)
