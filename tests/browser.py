"""Headless Chromium for tests of pages. A test is skipped where a program is missing.

`CHROMIUM` may name the browser. Pages are opened from the disk, and no host name resolves.
"""

import html
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--virtual-time-budget=10000",  # the page's timers run out at once
]


def program(*names):
    """The first of these programs that is installed."""
    found = next(filter(None, map(shutil.which, filter(None, names))), None)
    return found or pytest.skip(f"needs {' or '.join(filter(None, names))} on the PATH")


def chromium(page, *options):
    """Open the file `page` with these options, and return what the browser prints."""
    command = [program(os.environ.get("CHROMIUM"), *BROWSERS), *FLAGS, *options]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # it does not start as root otherwise
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command += [f"--user-data-dir={profile}", Path(page).resolve().as_uri()]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180)
    assert done.returncode == 0, done.stderr
    return done.stdout


def printed(page, pdf):
    """Print `page` to the file `pdf`, and return the text on each sheet."""
    reader = program("pdftotext")
    chromium(page, "--no-pdf-header-footer", f"--print-to-pdf={pdf}")
    text = subprocess.check_output([reader, "-layout", pdf, "-"], encoding="utf-8")
    return text.split("\f")[:-1]


def evaluate_each(pages, expression, width):
    """The JSON value of a JavaScript `expression` in each of `pages`, once it has loaded.

    One browser opens them in turn, in a frame that is `width` pixels wide.
    """
    addresses = [Path(page).resolve().as_uri() for page in pages]
    host = f"""<!doctype html><meta charset="utf-8"><body>
    <iframe style="width: {width}px; height: 800px; border: 0"></iframe>
    <script type="module">
    const frame = document.querySelector("iframe"), values = [];
    for (const address of {json.dumps(addresses)}) {{
        await new Promise(loaded => {{ frame.onload = loaded; frame.src = address; }});
        values.push(await frame.contentWindow.eval({json.dumps(expression)}));
    }}
    document.documentElement.dataset.value = JSON.stringify(values);
    </script>"""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "host.html")
        path.write_text(host, encoding="utf-8")
        dom = chromium(path, "--allow-file-access-from-files", "--dump-dom")
    found = re.search(r'<html[^>]* data-value="([^"]*)"', dom)
    assert found, f"The expression failed: {expression}"
    return json.loads(html.unescape(found[1]))


def evaluate(page, expression, width):
    """The same, in one page."""
    return evaluate_each([page], expression, width)[0]
