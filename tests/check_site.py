"""The built site, in a real browser. `make site` runs these checks, so that it is built once."""

import json
import re
from pathlib import Path

import browser
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]
SITE = ROOT / "build" / "site"
CHAPTERS = sorted(ROOT.glob("notebooks/[0-9]*.ipynb"))
SOURCES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *CHAPTERS]

MEASURE = """(async () => {
    if (document.querySelector("table .math")) await MathJax.startup.promise;
    await new Promise(done => setTimeout(done, 100));
    const all = (selector, within = document) => [...within.querySelectorAll(selector)];
    const text = node => node.textContent.trim();
    const edges = node => node.getBoundingClientRect();
    const lines = cell => {
        const range = new Range();
        range.selectNodeContents(cell.querySelector("p") ?? cell);
        return Math.round(edges(range).height / parseFloat(getComputedStyle(cell).fontSize) / 1.5);
    };
    all("article details").forEach(fold => fold.open ||= fold.querySelector("table") !== null);
    const tables = all("article table").map(table => {
        const box = table.parentNode, labels = all("tbody tr:first-child th", table);
        const label = labels.at(-1) ?? table.querySelector("tbody td");
        box.scrollLeft = box.scrollWidth;
        return {
            start: text(table).replace(/\\s+/g, " ").slice(0, 80),
            excess: Math.round(edges(table).width - box.clientWidth),
            label_stays: !label || edges(label).left >= edges(box).left - 1,
            room: label ? edges(box).right - edges(label).right : null,
            sign: getComputedStyle(box.parentNode, "::before").content,
            fragments: all("tbody :is(th, td)", table)
                .filter(cell => lines(cell) > Math.max(1, text(cell).length / 8)).map(text),
        };
    });
    return {
        tables,
        excess: document.querySelector(".content").scrollWidth - innerWidth,
        figures: all("article img").map(image => image.closest("a")?.href === image.src),
        buttons: all(".cell_input pre, .highlight-python pre")
            .map(code => code.parentNode.querySelector("button.copybtn") !== null),
        folded: all(".tag_hide-input .cell_input").map(code => !code.checkVisibility()),
    };
})()"""


def built(source):
    page = SITE / source.relative_to(ROOT).with_suffix(".html")
    return page if page.exists() else pytest.skip("needs the site: make site")


def measure(width):
    found = browser.evaluate_each(map(built, SOURCES), MEASURE, width)
    return dict(zip(SOURCES, found, strict=True))


@pytest.fixture(scope="module")
def desktop():
    return measure(1280)


@pytest.fixture(scope="module")
def phone():
    return measure(390)


def tables(pages):
    return [(source.stem, table) for source, page in pages.items() for table in page["tables"]]


def faulty(pages, fault):
    return [f"{name}: {table['start']}" for name, table in tables(pages) if fault(table)]


def test_no_table_is_wider_than_its_box(desktop):
    assert len(tables(desktop)) > 50
    assert faulty(desktop, lambda table: table["excess"] > 1) == []


def test_no_label_wraps_into_fragments(desktop):
    assert [(name, own["fragments"]) for name, own in tables(desktop) if own["fragments"]] == []


def test_any_table_fits_by_division_and_keeps_each_cell_under_its_labels(tmp_path):
    rows = pd.MultiIndex.from_product([["one lag", "two lags"], ["LMC", "MMC"]], names=["a", "b"])
    columns = pd.MultiIndex.from_product([range(100, 1000, 100), ["ours", "error", "published"]])
    frame = pd.DataFrame(np.arange(108).reshape(4, 27) + 0.125, rows, columns)
    static, page = (ROOT / "docs/site/static").as_uri(), tmp_path / "wide.html"
    page.write_text(
        f'<!doctype html><link rel="stylesheet" href="{static}/site.css"><script src="{static}/'
        f'site.js"></script><article><div class="cell_output">{frame.to_html()}</div></article>'
    )
    markup = "[...document.querySelectorAll('table')].map(t => [t.offsetWidth, t.outerHTML])"
    widths, parts = zip(*browser.evaluate(page, markup, 800), strict=True)
    assert len(parts) > 1 and max(widths) <= 800
    start = 0
    for part in parts:
        stop = start + part.count("<td") // len(frame)
        assert stop % 3 == 0 and cells(part) == cells(frame.iloc[:, start:stop].to_html())
        start = stop
    assert start == frame.shape[1]


def cells(markup):
    found = re.findall(r"<t[hd]\b([^>]*)>([^<]*)", markup)
    return [(re.findall(r'\w+span="[2-9]"', options), text) for options, text in found]


def test_on_a_phone_a_wide_table_says_that_it_scrolls_and_its_labels_stay(phone):
    def wide(table):
        return table["excess"] > 1

    assert faulty(phone, wide)
    assert faulty(phone, lambda table: wide(table) and "scrolls" not in table["sign"]) == []
    assert faulty(phone, lambda table: table["excess"] < 0 and "scrolls" in table["sign"]) == []
    assert faulty(phone, lambda table: wide(table) and not table["label_stays"]) == []
    assert faulty(phone, lambda table: wide(table) and table["room"] < 90) == []


def test_no_page_is_wider_than_a_phone(phone):
    assert [source.stem for source, page in phone.items() if page["excess"] > 0] == []


@pytest.mark.parametrize("part", ["figures", "buttons"])
def test_figures_link_to_their_full_size_and_code_has_a_copy_button(phone, part):
    found = [each for page in phone.values() for each in page[part]]
    assert len(found) > 20 and all(found)


def test_every_cell_that_is_tagged_is_folded_on_the_site_and_in_jupyter(desktop):
    for chapter in CHAPTERS:
        metadata = [cell["metadata"] for cell in json.loads(chapter.read_bytes())["cells"]]
        tagged = [cell for cell in metadata if "hide-input" in cell.get("tags", ())]
        assert desktop[chapter]["folded"] == [True] * len(tagged), chapter
        assert all(cell["jupyter"]["source_hidden"] for cell in tagged)


def test_names_in_the_manual_and_in_docstrings_lead_to_the_reference():
    def targets(*pages):
        markup = "".join(built(page).read_text(encoding="utf-8") for page in pages)
        article = "".join(re.findall(r"<article.*?</article>", markup, re.DOTALL))
        return set(re.findall(r'<a [^>]*href="[^"#]*#([\w.]+)"[^>]*><code', article))

    manual = targets(*ROOT.glob("docs/*.md"))
    assert {"regimetest.lmc_test", "regimetest.SwitchingAR", "regimetest.load"} <= manual
    assert "regimetest.models.fit.Fit.forecast" in manual
    assert "regimetest.lmc_test" in targets(ROOT / "docs/reference/regimetest.mmc_test.rst")


def test_the_paper_can_be_downloaded_from_the_first_page():
    page = built(ROOT / "README.md").read_text(encoding="utf-8")
    links = re.findall(r'href="([^"]*paper\.pdf)"', page)
    assert links and (SITE / links[0]).read_bytes() == (ROOT / "paper/paper.pdf").read_bytes()
