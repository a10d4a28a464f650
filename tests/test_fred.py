"""The FRED client and the data stage, against a loopback server that speaks FRED's formats."""

import logging
import os
import sys
import threading
import time
import traceback
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd
import pytest

import regimetest as rt
from regimetest.datasets import fred
from regimetest.pipeline import series

KEY = "0123456789abcdef0123456789abcdef"


def observations(pairs):
    rows = "".join(f'<observation date="{date}" value="{value}"/>' for date, value in pairs)
    return f'<?xml version="1.0" encoding="utf-8" ?><observations>{rows}</observations>'


def error(status, message):
    return status, f'<error code="{status}" message="{message}"/>', {}


def invented(query):
    """A series that grows by 1% a period over the dates asked for: XML, or without a key CSV."""
    code = query.get("series_id") or query["id"]
    frequency = {"NASDAQCOM": "W-FRI", "USREC": "MS"}.get(code, "QS")
    names = ("cosd", "coed") if "id" in query else ("observation_start", "observation_end")
    dates = pd.date_range(*(query[name] for name in names), freq=frequency)
    pairs = zip(dates.date, np.exp(0.01 * np.arange(len(dates))))
    if "id" not in query:
        return observations(pairs)
    heading = f"{code}_{query.get('vintage_date', '').replace('-', '')}".rstrip("_")
    return f"observation_date,{heading}\n" + "".join(f"{date},{value}\n" for date, value in pairs)


GOOD = (200, observations([("2000-01-01", "1.5"), ("2000-04-01", "."), ("2000-07-01", "2")]), {})


@pytest.fixture
def server(monkeypatch, tmp_path):
    """Gives the `replies` in turn, then invented series, and keeps the `queries`."""
    state = SimpleNamespace(replies=[], queries=[], paths=[], waits=[])
    release = threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            query = dict(parse_qsl(urlsplit(self.path).query))
            state.queries.append(query)
            state.paths.append(urlsplit(self.path).path)
            reply = state.replies.pop(0) if state.replies else (200, invented(query), {})
            if reply == "hang":
                release.wait(30)
            if isinstance(reply, str):
                return
            status, body, headers = reply
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body.encode())

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        state.url = f"http://127.0.0.1:{http.server_port}/fred"
        monkeypatch.setattr("fredapi.Fred.root_url", state.url)
        monkeypatch.setattr(fred, "FRED", state.url)
        monkeypatch.setattr(fred, "ALFRED", f"{state.url}/archive")
        monkeypatch.setattr(fred, "time", SimpleNamespace(sleep=state.waits.append))
        monkeypatch.setenv("FRED_API_KEY", KEY)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("REGIMETEST_DATA", str(tmp_path))
        yield state
        release.set()
        http.shutdown()


def test_it_reads_values_and_gaps_and_pins_a_vintage(server):
    server.replies = [GOOD]
    result = fred.download("GDPC1", span=("2000-01", "2000-09"), vintage="2014-07-30")
    np.testing.assert_array_equal(result, [1.5, np.nan, 2])
    assert list(result.index.month) == [1, 4, 7]
    assert server.queries == [
        {
            "series_id": "GDPC1",
            "observation_start": "2000-01-01",
            "observation_end": "2000-09-30",
            "realtime_start": "2014-07-30",
            "realtime_end": "2014-07-30",
            "api_key": KEY,
        }
    ]


def test_a_proxy_for_http_alone_is_used_and_breaks_nothing(server, monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HTTP_PROXY", server.url.removesuffix("/fred"))  # the server is its own
    monkeypatch.setattr(urllib.request, "_opener", None)
    server.replies = [GOOD]
    assert fred.download("GDPC1").iloc[0] == 1.5
    handlers = urllib.request._opener.handlers
    (proxy,) = [own for own in handlers if isinstance(own, urllib.request.ProxyHandler)]
    assert list(proxy.proxies) == ["http"]  # an entry of None would break every https address


def test_it_retries_with_growing_waits(server):
    busy = (429, "slow down", {"Retry-After": "7"})
    server.replies = [busy, (502, "<html>Bad Gateway", {}), "drop", GOOD]
    assert fred.download("GDPC1").iloc[0] == 1.5
    assert server.waits == [7, 4, 8]


def test_a_silent_server_times_out(server):
    server.replies = ["hang", "hang"]
    start = time.monotonic()
    with pytest.raises(fred.FredError, match="2 attempts.*timed out"):
        fred.download("GDPC1", timeout=0.1, retries=1)
    assert time.monotonic() - start < 20


@pytest.mark.parametrize(
    ("reply", "words", "requests"),
    [
        (error(400, f"The api_key {KEY} is not registered."), "<key> is not registered", 1),
        (error(400, "Bad Request.  The series does not exist."), "does not exist", 1),
        ((403, f"<html>Denied: ?api_key={KEY}", {}), "HTTP 403", 1),
        (error(500, f"Failed on ?api_key={KEY}"), "5 attempts: HTTP 500", 5),
        ((200, "<html><body>Sign in</body></html>", {}), "not FRED XML", 1),
        ((200, "", {}), "not FRED XML", 1),
        ((200, observations([]), {}), "no readable observations", 1),
        ((200, observations([("2000-01-01", KEY)]), {}), "no readable observations", 1),
    ],
)
def test_errors_name_the_cause_and_never_the_key(server, caplog, capsys, reply, words, requests):
    caplog.set_level(logging.DEBUG)
    server.replies = [reply] * 5
    with pytest.raises(fred.FredError, match=words) as caught:
        fred.download("GDPC1")
    assert len(server.queries) == requests
    assert caught.value.__context__ is None
    trace = traceback.TracebackException(
        caught.type, caught.value, caught.tb.tb_next, capture_locals=True
    )
    assert KEY not in "".join([*trace.format(), caplog.text, *capsys.readouterr()])


def test_bad_settings_fail_before_any_request(server, monkeypatch):
    with pytest.raises(ValueError, match="YYYY-MM-DD"):
        rt.datasets.load("us_gdp", vintage="July 2014")
    monkeypatch.delenv("FRED_API_KEY")
    with pytest.raises(fred.UnknownVintage, match="still to come"):
        rt.datasets.load("us_gdp", source="fred", vintage="2999-01-01")
    with pytest.raises(ValueError, match="vintage needs FRED"):
        rt.datasets.load("us_gdp", vintage="2014-07-30")
    found = rt.datasets.fetch("us_gdp", stand_in=True)
    assert found.origin == "stand-in" and "FRED was not asked" in found.fallback
    assert server.queries == []


def test_a_failure_is_not_hidden_by_a_stand_in(server):
    server.replies = [error(400, "The api_key is not registered.")]
    with pytest.raises(fred.FredError):
        rt.datasets.fetch("us_gdp", stand_in=True)


def test_a_withdrawn_series_falls_to_the_next_source_with_a_warning(server):
    server.replies = [error(400, "Bad Request.  The series does not exist.")]
    with pytest.warns(UserWarning, match="next source"):
        assert not rt.datasets.fetch("oecd_gdp", stand_in=True).papers_data


@pytest.fixture
def keyless(server, monkeypatch):
    monkeypatch.delenv("FRED_API_KEY")
    monkeypatch.setitem(sys.modules, "fredapi", None)
    return server


@pytest.mark.parametrize(("heading", "mark"), [("observation_date", ""), ("DATE", ".")])
def test_without_a_key_it_reads_the_csv_download(keyless, heading, mark):
    keyless.replies = [(200, f"{heading},GDPC1\n2000-01-01,1.5\n2000-04-01,{mark}\n", {})]
    np.testing.assert_array_equal(fred.download("GDPC1"), [1.5, np.nan])
    assert (keyless.paths, keyless.queries) == (["/fred/graph/fredgraph.csv"], [{"id": "GDPC1"}])


def test_each_series_has_its_own_vintage(keyless):
    found = {name: rt.datasets.fetch(name, source="fred", stand_in=True) for name in series.STAGED}
    np.testing.assert_allclose(found["gnp_2010"].values, np.ones(239))
    asked = {query["id"]: query.get("vintage_date") for query in keyless.queries}
    assert (asked["GNPC96"][:4], asked["GNP"][:4], asked["NASDAQCOM"]) == ("2011", "2024", None)
    assert keyless.paths[0] == "/fred/archive/graph/alfredgraph.csv"
    assert found["gnp_2010"].vintage == asked["GNPC96"]
    fell = {name: data.fallback for name, data in found.items() if data.fallback}
    assert list(fell) == ["smi", "income_latitude"] and "not on FRED" in fell["smi"]
    for vintage, day in [("latest", None), ({"us_gdp": "2025-01-31"}, "2025-01-31")]:
        assert rt.datasets.fetch("us_gdp", source="fred", vintage=vintage).vintage == day
        assert keyless.queries[-1].get("vintage_date") == day


@pytest.mark.parametrize(
    "reply",
    [
        (404, "<html>Not found", {}),
        (200, "observation_date,GDPC1_20260101\n2000-01-01,1.5\n", {}),
        (200, "observation_date,GDPC1\n2025-01-01,1.5\n", {}),
        (200, "observation_date,GDPC1_20240903\n", {}),
    ],
)
def test_a_missing_vintage_is_an_error(keyless, reply):
    keyless.replies = [reply]
    with pytest.raises(fred.UnknownVintage, match="2024-09-03 of GDPC1.*'latest'"):
        rt.datasets.fetch("us_gdp", source="fred", stand_in=True)


def test_a_missing_vintage_is_an_error_with_a_key_too(server):
    server.replies = [error(400, "The series does not exist in ALFRED but may exist in FRED.")]
    with pytest.raises(fred.UnknownVintage):
        rt.datasets.fetch("us_gdp", stand_in=True)
    server.replies = [error(400, "The series does not exist.")]
    with pytest.raises(fred.FredError):
        rt.datasets.fetch("us_gdp", vintage="2025-01-31", stand_in=True)


def test_without_a_key_a_withdrawn_series_says_so_and_a_web_page_is_refused(keyless):
    keyless.replies = [(404, "<html>Not found", {})] * 2 + [(200, "<html>Sign in", {})]
    with pytest.warns(UserWarning, match="next source"):
        found = rt.datasets.fetch("us_gdp", source="fred", stand_in=True)
    assert found.origin == "stand-in" and "GDPC1: HTTP 404" in found.fallback
    with pytest.raises(fred.FredError, match="no readable observations"):
        rt.datasets.fetch("us_gdp", source="fred", stand_in=True)


def test_retries_outlast_the_minute_in_which_fred_counts_requests(keyless):
    keyless.replies = [(429, "", {"Retry-After": "1"})] * 7
    with pytest.raises(fred.FredError, match="7 attempts: HTTP 429"):
        fred.download("GDPC1")
    assert sum(keyless.waits) > 120


def test_a_vintage_that_ends_early_is_refused(server):
    server.replies = [GOOD]
    with pytest.raises(ValueError, match="should have 293 observations"):
        rt.datasets.load("us_gdp", vintage="2000-12-01")


def test_the_data_stage_takes_fred_first_and_keeps_no_key(server, tmp_path, monkeypatch, capsys):
    (tmp_path / "params.yaml").touch()
    (tmp_path / "GDPC1.csv").write_text("a snapshot that must not be read")
    monkeypatch.chdir(tmp_path)
    series.build(vintage="2025-01-31", fred_url=server.url)
    asked = len(server.queries)
    gdp = series.read("us_gdp")
    np.testing.assert_allclose(gdp.values, np.ones(293))
    assert gdp.citation.endswith("1951Q2-2024Q2 (BEA, from FRED, vintage 2025-01-31)")
    others = [name for name in series.STAGED if series.read(name).origin != "fred"]
    assert others == ["smi", "income_latitude"]
    assert len(server.queries) == asked
    written = [path.read_text() for path in tmp_path.glob("data/series/*")]
    assert KEY not in "".join([*written, *capsys.readouterr()])
