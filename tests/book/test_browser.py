"""The built book, read from disk in Chromium with no network."""

import csv
import os
import shutil
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

HTML = Path(__file__).resolve().parents[2] / "_build" / "html"
PAGES = sorted(HTML.glob("chapters/*.html"))
CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser"])), None)
SCREENS = {"desktop": {"width": 1400, "height": 900}, "phone": {"width": 375, "height": 700}}
PATIENCE = 60_000  # milliseconds: the other tests share the machine

RENDERING_FAULTS = """async () => {
    await window.MathJax?.startup?.promise;
    document.querySelectorAll("article details").forEach(fold => { fold.open = true; });
    await document.fonts.ready;
    const faults = (what, selector, isFaulty = () => true) =>
        [...document.querySelectorAll(selector)].filter(isFaulty)
            .map(node => `${what}: ${node.src ?? node.textContent.slice(0, 80)}`);
    return [
        ...faults("not typeset", "article .math", node => !node.querySelector("mjx-container")),
        ...faults("bad formula", "mjx-merror, mjx-mtext[style*=red]"),
        ...faults("broken image", "article img", image => !image.naturalWidth),
    ];
}"""
# Whatever reaches past the right edge must lie in a box of its own that scrolls.
TOO_WIDE = """() => {
    const scrolls = node => node.tagName !== "ARTICLE"
        && (getComputedStyle(node).overflowX !== "visible" || scrolls(node.parentElement));
    const edge = document.documentElement.clientWidth + 1;
    return [...document.querySelectorAll(".bd-article :is(table, img, pre, p, a, code, mjx-math)")]
        .filter(node => node.getBoundingClientRect().right > edge && !scrolls(node.parentElement))
        .map(node => (node.closest(".math") ?? node).textContent.slice(0, 80) || node.src);
}"""


def unavailable(reason):
    (pytest.fail if os.environ.get("RUINLIB_REQUIRE_BROWSER") else pytest.skip)(reason)


@pytest.fixture(scope="module", autouse=True)
def _built():
    if not (HTML / "index.html").exists():
        unavailable("The book is not built: run `python3 run.py book` first.")


@pytest.fixture(scope="module")
def tab():
    """One tab for all the tests, and what has gone wrong in it."""
    if not CHROMIUM:
        unavailable("There is no `chromium` on the PATH.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page, faults = browser.new_page(offline=True, reduced_motion="reduce"), []
        page.set_default_timeout(PATIENCE)
        expect.set_options(timeout=PATIENCE)
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or faults.append(r.url))
        page.on("requestfailed", lambda r: "ABORTED" in r.failure or faults.append(r.url))
        page.on("pageerror", lambda error: faults.append(str(error)))
        yield page, faults
        browser.close()


@pytest.fixture
def page(tab):
    """The tab, which may not ask the network for anything, miss a file or meet a script error."""
    page, faults = tab
    faults.clear()
    yield page
    assert faults == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_a_page_is_typeset_and_fits_the_screen(page, path):
    page.goto(path.as_uri())
    assert page.evaluate(RENDERING_FAULTS) == []
    # Resizing is slow, so begin with the size that the last page left.
    for name, size in sorted(SCREENS.items(), key=lambda item: item[1] != page.viewport_size):
        page.set_viewport_size(size)
        assert page.evaluate(TOO_WIDE) == [], name
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]


@pytest.mark.parametrize("screen", SCREENS)
def test_the_sidebar_and_the_search_lead_from_the_front_page_to_a_chapter(page, screen):
    page.set_viewport_size(SCREENS[screen])
    page.goto((HTML / "index.html").as_uri())
    page.wait_for_url("**/chapters/index.html")
    toggle = page.locator("button.primary-toggle:visible")
    errata = page.locator(".bd-sidebar-primary").get_by_role("link", name="Errata", exact=True)
    if screen == "desktop":
        toggle.click()
        expect(errata).to_be_hidden()
    toggle.click()
    errata.click()
    page.wait_for_url("**/errata.html")

    page.locator("button.search-button__button:visible").first.click()
    page.keyboard.type("Danish")
    page.keyboard.press("Enter")
    page.locator("#search-results a[href*='danish-fire.html']").first.click()
    expect(page.locator("article h1")).to_contain_text("Danish")


def test_the_link_of_a_printed_value_lands_on_its_row(page):
    row = next(row for row in results() if row["result"] == "ibrahim-table-4-4")
    page.goto(f"{HTML.as_uri()}/{row['link']}")
    line = page.locator("tr:has(:target)")
    expect(line).to_be_visible()
    expect(line).to_contain_text(row["printed"])


def results():
    with (HTML / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def anchors_and_links(path):
    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda _, attributes: tags.append(dict(attributes))
    parser.feed(path.read_text("utf-8"))
    links = {tag[name] for tag in tags for name in ("href", "src") if name in tag}
    return {tag.get("id") for tag in tags}, links


def leads_somewhere(link, start):
    parts = urlsplit(link)
    target = Path(os.path.normpath(start.parent / unquote(parts.path))) if parts.path else start
    return target.is_file() and (
        not parts.fragment or unquote(parts.fragment) in anchors_and_links(target)[0]
    )


def test_no_internal_link_is_broken():
    links = [(link, path) for path in PAGES for link in anchors_and_links(path)[1]]
    links += [(row["link"], HTML / "results.csv") for row in results()]
    internal = [(link, start) for link, start in links if not urlsplit(link).scheme]
    assert internal
    assert [
        (link, start.name) for link, start in internal if not leads_somewhere(link, start)
    ] == []
