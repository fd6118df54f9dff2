"""The page as headless Chromium shows it, for 1, 3 and 25 models. One browser serves all."""

import os

import pytest

import csep_scores as cs

import chromium
import experiments as ex

pytestmark = pytest.mark.skipif(
    chromium.PROGRAM is None or os.name != "posix", reason="Chromium is not installed"
)
DESKTOP, PHONE, A4 = 1280, 360, 673
LONG_NAME = "ETAS_with_a_very_long_name_that_has_no_space_to_break_at_version"

# What sticks out of the window, unless it is in a table that scrolls by itself.
STICKING_OUT = """[...document.querySelectorAll("body *")].filter(element => {
    const box = element.getBoundingClientRect();
    const clipped = element.parentElement.closest("svg, .scroll");
    return !clipped && box.width && (box.left < 0 || box.right > innerWidth + 0.5);
}).map(element => element.outerHTML.slice(0, 80))"""
SCROLLING = """[...document.querySelectorAll(".scroll")]
    .filter(box => box.scrollWidth > box.clientWidth + 1 && !box.closest("details"))
    .map(box => box.closest("section").id)"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    opened = chromium.Chromium(tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()


@pytest.fixture(scope="module")
def pages(three, staggered, tmp_path_factory):
    one, many = tmp_path_factory.mktemp("one"), tmp_path_factory.mktemp("many")
    ex.run({ex.ODD_NAMES[1]: ex.model(ex.noisy(0.3))}, one)
    names = [f"{LONG_NAME}_{index}" if index % 8 == 0 else f"model {index}" for index in range(25)]
    models = {name: ex.model(ex.noisy(0.1 * i, i)) for i, name in enumerate(names)}
    quick = {"scores": ["poisson_score"], "comparisons": ["compare"]}
    ex.run(models, many, tests=["number_test", "spatial_test"], **quick)
    folders = {1: one, 3: three[1], 25: many, "staggered": staggered[1]}
    return {count: folder / "report.html" for count, folder in folders.items()}


def column(browser, table, index):
    cells = f"document.querySelectorAll('{table} tbody td:nth-child({index + 1})')"
    return browser.value(f"[...{cells}].map(cell => cell.textContent)")


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
@pytest.mark.parametrize("count", [1, 3, 25, "staggered"])
def test_nothing_overflows_and_no_request_leaves(browser, pages, count, width):
    browser.open(pages[count], width)
    # On a phone only the table of all scores may scroll sideways.
    assert set(browser.value(SCROLLING)) <= ({"scores"} if width == PHONE else set())
    browser.value("document.getElementById('unfold').click()")
    assert browser.value("document.querySelectorAll('details:not([open])').length") == 0
    assert browser.value("document.documentElement.scrollWidth") <= width
    assert browser.value(STICKING_OUT) == []
    urls = {event["request"]["url"] for event in browser.happened("Network.requestWillBeSent")}
    assert {url for url in urls if not url.startswith("data:")} == {pages[count].as_uri()}
    assert not browser.happened("Log.entryAdded") + browser.happened("Runtime.exceptionThrown")
    links = "[...document.querySelectorAll('a, use')].map(link => link.getAttribute('href'))"
    assert browser.value(f"{links}.filter(href => !document.querySelector(href))") == []


def test_on_paper_every_table_fits(browser, pages):
    browser.call("Emulation.setEmulatedMedia", media="print")
    try:
        for count in 3, 25:
            browser.open(pages[count], A4)
            assert browser.value("document.documentElement.scrollWidth") <= A4
    finally:
        browser.call("Emulation.setEmulatedMedia", media="")


@pytest.mark.parametrize("width", [DESKTOP, PHONE])
def test_tables_sort_by_number_and_by_name(browser, pages, width):
    browser.open(pages[25], width)
    ranked = column(browser, "#ranking", 0)
    click = "document.querySelectorAll('#ranking th')[{}].click()".format
    browser.value(click(0))
    by_name = [name for name in column(browser, "#ranking", 0) if name.startswith("model")]
    assert by_name == [f"model {index}" for index in range(25) if index % 8]
    browser.value(click(3))
    assert column(browser, "#ranking", 0) == ranked
    browser.value(click(3))
    assert column(browser, "#ranking", 0) == ranked[::-1]


def test_missing_values_sort_last(browser, pages):
    browser.open(pages["staggered"], DESKTOP)
    for _ in range(2):
        browser.value("document.querySelectorAll('#ranking th')[2].click()")
        assert column(browser, "#ranking", 0)[-1] == "d"


@pytest.mark.parametrize("count", [1, 3, 25])
def test_a_models_details_fold(browser, pages, count):
    browser.open(pages[count], PHONE)
    shown = "document.querySelector('details.model table').checkVisibility()"
    assert browser.value("document.querySelectorAll('details.model').length") == count
    assert browser.value(shown) == (count == 1)
    browser.value("document.querySelector('details.model summary').click()")
    assert browser.value(shown) == (count > 1)


def test_names_stay_text_even_without_the_pages_policy(browser, three, tmp_path):
    page = cs.report.write_report(three[0], tmp_path / "page.html")
    page.write_text(page.read_text("utf-8").replace("Content-Security-Policy", "none"), "utf-8")
    browser.open(page, DESKTOP)
    browser.value("document.querySelector('#ranking th').click()")
    assert browser.value("document.title").startswith("Forecast evaluation")
    assert browser.value("[document.scripts.length, document.images.length]") == [1, 0]
    assert "document.title" not in browser.value("document.scripts[0].text")
    for where in "#ranking td.name", ".model summary b", ".maps figcaption", "#diagrams title":
        texts = f"[...document.querySelectorAll('{where}')].map(each => each.textContent)"
        assert set(browser.value(texts)) == set(ex.ODD_NAMES)
