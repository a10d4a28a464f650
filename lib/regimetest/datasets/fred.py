"""A FRED client: its CSV downloads without a key, and fredapi with one, which no error shows."""

import io
import os
import time
from datetime import date
from http.client import HTTPException
from typing import Any, NamedTuple
from urllib.error import HTTPError
from urllib.parse import quote, urlencode
from urllib.request import urlopen
from xml.etree import ElementTree

import pandas as pd

from regimetest.base.extras import require

FRED = "https://fred.stlouisfed.org"
ALFRED = "https://alfred.stlouisfed.org"
LONGEST_WAIT = 60.0  # seconds; FRED counts requests by the minute
RETRIES = 4
RETRIES_WHEN_BUSY = 6  # waits of 2, 4, ..., 32 and 60 s, which outlast that minute


class FredError(RuntimeError):
    """FRED did not give the series."""


class UnknownSeries(FredError):
    """FRED has no series of that id."""


class UnknownVintage(FredError):
    """FRED has no figures of the series as they stood on that day."""


class _Reply(NamedTuple):
    """`status` is 0 if the connection failed, and `problem` is empty if all went well."""

    status: int
    body: bytes
    problem: str
    wait: float = 0.0


def download(
    code: str,
    *,
    span: tuple[str, str] | None = None,
    vintage: str | None = None,
    url: str | None = None,
    timeout: float = 30.0,
    retries: int | None = None,
    backoff: float = 2.0,
) -> pd.Series:
    """The series `code`: from FRED's API if ``FRED_API_KEY`` is set, else from its CSV downloads.

    Parameters
    ----------
    span : (str, str), optional
        The first and last month or day.
    vintage : str, optional
        ``YYYY-MM-DD``: the figures as they stood on that day.
    url : str, optional
        Replaces the address of FRED's API or, without a key, those of FRED's and ALFRED's sites.
    timeout : float
        Seconds of silence after which an attempt is given up.
    retries : int, optional
        Further attempts. By default four after a 5xx or a lost connection, and six after a 429.
    backoff : float
        Seconds before the first retry. It doubles each time; a Retry-After header can lengthen it.
    """
    ends = []
    if span:
        ends = [str(pd.Period(span[0]).start_time.date()), str(pd.Period(span[1]).end_time.date())]
    if vintage is not None:
        try:
            vintage = str(date.fromisoformat(str(vintage)))
        except ValueError:
            raise ValueError(f"vintage must be a date, YYYY-MM-DD, not {vintage!r}.") from None
        if (date.fromisoformat(vintage) - date.today()).days > 1:
            raise _no_vintage(code, vintage, "that day is still to come")
    request = _Request(code, ends, vintage, url and url.rstrip("/"), timeout, retries, backoff)
    series = _from_api(request) if has_key() else _from_csv(request)
    if series is None or series.isna().all():
        if vintage and series is not None:
            raise _no_vintage(code, vintage, "the reply holds no readable observations")
        raise FredError(f"FRED's reply for {code} holds no readable observations.")
    if vintage and series.last_valid_index() > pd.Timestamp(vintage):
        raise _no_vintage(code, vintage, "the reply has later observations")
    return series.rename(code)


def has_key() -> bool:
    """Whether ``FRED_API_KEY`` is set."""
    return bool(_key())


class _Request(NamedTuple):
    code: str
    ends: list[str]
    vintage: str | None
    url: str | None
    timeout: float
    retries: int | None
    backoff: float


def _key() -> str:
    return quote(os.environ.get("FRED_API_KEY", "").strip(), safe="")


def _no_vintage(code: str, vintage: str, why: str) -> UnknownVintage:
    return UnknownVintage(
        f"FRED has no vintage {vintage} of {code}: {why}. Give another day as the vintage "
        "(alfred.stlouisfed.org lists them), or 'latest' for today's figures."
    )


def _from_csv(request: _Request) -> pd.Series | None:
    code, vintage = request.code, request.vintage
    query = {"id": code, **dict(zip(("cosd", "coed"), request.ends))}
    current = f"{request.url or FRED}/graph/fredgraph.csv?{urlencode(query)}"
    past = f"{request.url or ALFRED}/graph/alfredgraph.csv?{urlencode(query)}"
    reply = _get(f"{past}&vintage_date={vintage}" if vintage else current, request)
    if vintage and reply.status in (400, 404):  # the series or the vintage? The reply does not say
        problem, reply = reply.problem, _get(current, request)
        if not reply.problem:
            raise _no_vintage(code, vintage, problem)
    if reply.problem:
        kind = UnknownSeries if reply.status == 404 else FredError
        raise kind(f"FRED did not give {code}: {reply.problem}.")
    try:
        table = pd.read_csv(io.BytesIO(reply.body), index_col=0, na_values=".", dtype=str)
        (heading,), dates = table.columns, pd.to_datetime(table.index, format="%Y-%m-%d")
        series = table[heading].astype(float).set_axis(dates.rename(None))
    except ValueError:
        return None
    if not heading.upper().startswith(code.upper()):
        return None
    served = heading[len(code) + 1 :].replace("-", "")  # as in GDPC1_20240829
    if vintage and served > vintage.replace("-", ""):
        raise _no_vintage(code, vintage, f"the reply is of the later vintage {served}")
    return series


def _from_api(request: _Request) -> pd.Series | None:
    def observations(address: str) -> Any:
        reply = _get(address, request)
        root, problem = _parse(reply.body), reply.problem
        if root is not None and root.tag == "observations":
            return root
        del reply  # a page that is not FRED's may echo the key, and a traceback may show locals
        problem = problem or "HTTP 200, with a reply that is not FRED XML"
        if request.vintage and any(w in problem for w in ("ALFRED", "realtime", "vintage")):
            raise _no_vintage(request.code, request.vintage, problem)
        kind = UnknownSeries if "does not exist" in problem else FredError
        raise kind(f"FRED did not give {request.code}: {problem}.")

    query = dict(zip(("observation_start", "observation_end"), request.ends))
    if request.vintage:
        query["realtime_start"] = query["realtime_end"] = request.vintage
    # Fred() would install a proxy for the whole process, a broken one if only HTTP_PROXY is set.
    client = object.__new__(require("fredapi", "fred").Fred)
    client.root_url = request.url or client.root_url
    # fredapi offers no hook for its transport, which has no time-out and leaks the key in errors.
    client._Fred__fetch_data = observations
    try:
        return client.get_series(quote(request.code, safe=""), **query)
    except (TypeError, ValueError):
        return None


def _get(address: str, request: _Request) -> _Reply:
    """The first reply that a retry would not change."""
    attempt = 0
    while True:
        reply = _attempt(address, request.timeout)
        if 0 < reply.status < 500 and reply.status != 429:
            return reply
        usual = RETRIES_WHEN_BUSY if reply.status == 429 else RETRIES
        if attempt >= (usual if request.retries is None else request.retries):
            raise FredError(
                f"FRED did not give {request.code} in {attempt + 1} attempts: {reply.problem}. "
                "Try later, or work without it: take 'snapshot' as the source."
            )
        time.sleep(min(max(reply.wait, request.backoff * 2**attempt), LONGEST_WAIT))
        attempt += 1


def _attempt(address: str, timeout: float) -> _Reply:
    """One request. Nothing is raised here, where the key is, and `problem` never holds it."""
    body, asked = b"", ""
    try:
        try:
            response = urlopen(address + f"&api_key={_key()}" * has_key(), timeout=timeout)
        except HTTPError as error:
            response = error
        with response:
            status, body = response.status, response.read()
            asked = response.headers.get("Retry-After", "")
    except (OSError, HTTPException, ValueError) as error:
        status, problem = 400 * isinstance(error, ValueError), f"{type(error).__name__}: {error}"
    else:
        root = None if status == 200 else _parse(body)
        message = "" if root is None else root.get("message", "")
        problem = "" if status == 200 else f"HTTP {status}, {message}".rstrip("., ")
    for secret in filter(None, (_key(), os.environ.get("FRED_API_KEY", "").strip())):
        problem = problem.replace(secret, "<key>")
    return _Reply(
        status, b"" if problem else body, problem, float(asked) if asked.isdecimal() else 0.0
    )


def _parse(body: bytes) -> Any:
    try:
        return ElementTree.fromstring(body)
    except ElementTree.ParseError:
        return None
