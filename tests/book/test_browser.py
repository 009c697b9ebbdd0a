"""The built book, read from disk in Chromium with no network."""

import csv
import os
import shutil
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import numpy as np
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect, sync_playwright

from compendium.book import api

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
# The columns of true values, and the tables in a source's layout, that reach past the screen.
TRUE_VALUES_OUT_OF_SIGHT = """() => {
    const isTrue = heading => /^True\\b/.test(heading.innerText) || heading.closest(".layout");
    return [...document.querySelectorAll(".bd-article th")].filter(isTrue)
        .filter(heading => {
            const box = heading.closest(".pst-scrollable-table-container").getBoundingClientRect();
            const edge = Math.min(box.right, document.documentElement.clientWidth);
            return heading.getBoundingClientRect().right > edge + 1;
        })
        .map(heading => heading.closest("table").innerText.slice(0, 80));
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
        assert page.evaluate(TRUE_VALUES_OUT_OF_SIGHT) == [], name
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
    expect(line.locator("a.row-link")).to_have_attribute("href", f"#{row['id']}")


def open_chapter(page, name):
    page.set_viewport_size(SCREENS["desktop"])
    page.goto((HTML / "chapters" / f"{name}.html").as_uri())


@pytest.mark.parametrize(
    ("anchor", "lands_on"),
    [
        ("ruinlib.gerber_shiu", "api-gerber-shiu.html#ruinlib.gerber_shiu"),
        ("ruinlib.Law.sf", "api-laws.html#ruinlib.Law.sf"),
        ("ruinlib.Range.lower", "api-ruin.html#ruinlib.Range"),
        ("portfolios", "api-one-period.html"),
    ],
)
def test_a_published_anchor_of_the_api_index_leads_to_its_entry(page, anchor, lands_on):
    page.goto(f"{HTML.as_uri()}/chapters/api.html#{anchor}")
    page.wait_for_url(f"**/{lands_on}")
    expect(page.locator(":target" if "#" in lands_on else "article h1")).to_be_in_viewport()


def test_every_published_anchor_of_the_api_index_is_there_and_leads_somewhere():
    index = BeautifulSoup((HTML / "chapters" / "api.html").read_text("utf-8"), "html.parser")
    marks = {node["id"]: node.get("data-moved-to") for node in index.select("[id]")}
    for line in api.PUBLISHED_ANCHORS.read_text("utf-8").splitlines():
        file, _, anchor = (marks[line.split()[0]] or "api.html").partition("#")
        text = (HTML / "chapters" / file).read_text("utf-8")
        assert not anchor or f'id="{anchor}"' in text, line


def test_an_api_entry_lists_its_parameters_and_links_to_its_source_and_chapter(page):
    open_chapter(page, "api-gerber-shiu")
    entry = page.locator("dl:has(> [id='ruinlib.gerber_shiu'])")
    expect(entry.locator(".field-list")).to_contain_text("discount")
    expect(entry.locator("a[href='gerber-shiu.html']")).to_be_visible()
    entry.get_by_role("link", name="[source]").click()
    expect(page.locator(":target")).to_contain_text("def gerber_shiu(")


def test_a_table_shows_its_own_layout_first_and_marks_what_disagrees(page):
    open_chapter(page, "ruin-tables")
    table = page.locator(".layout table").last
    headings = [" ".join(text.split()) for text in table.locator("th").all_inner_texts()[1:]]
    assert headings == [f"θ = {at} {name}" for at in (0.2, 0.5) for name in ("Gamma", "IG", "RIG")]
    rows = [row for row in results() if row["result"] == "ibrahim-table-4-4"]
    wrong = [
        [f"{float(row['computed']):.4f}", f"({row['printed']})"]
        for row in rows
        if row["verdict"] != "reproduced"
    ]
    marked = table.locator("td:has(strong)").all_inner_texts()
    assert sorted(map(str.split, marked)) == sorted(wrong)
    expect(page.locator(f"tr:has([id='{rows[0]['id']}'])")).to_be_hidden()


def test_a_statement_has_our_number_and_its_proof_unfolds(page):
    open_chapter(page, "surplus-process")
    expect(page.locator("#def-classical-model")).to_contain_text("Definition R1 ")
    expect(page.locator("#equation-eq-surplus .eqno")).to_contain_text("(R1)")
    proof = page.locator("#thm-net-profit + details.proof")
    expect(proof.locator("p").first).to_be_hidden()
    proof.locator("summary").click()
    expect(proof.locator("p").first).to_be_visible()


def live_plot(page, chapter, name):
    open_chapter(page, chapter)
    page.evaluate("window.MathJax.startup.promise")  # typesetting moves what lies below it
    plot = page.locator(f"#{name} .live-plot")
    plot.scroll_into_view_if_needed()
    expect(plot.locator(".main-svg").first).to_be_visible()
    expect(page.locator(f"#{name} img")).to_be_hidden()
    return plot


def slide_to_the_end(page, plot):
    plot.locator(".slider-grip-rect").hover()
    page.mouse.down()
    rail = plot.locator(".slider-rail-touch-rect").bounding_box()
    page.mouse.move(rail["x"] + rail["width"], rail["y"] + rail["height"] / 2)
    page.mouse.up()


def picture_changes(page, plot, action):
    """Whether the upper half of a plot, which holds no slider, is drawn differently afterwards."""

    def settled_picture():
        page.mouse.move(0, 0)
        box, last = plot.bounding_box(), None
        while (now := page.screenshot(clip=box | {"height": box["height"] / 2})) != last:
            last = now
            page.wait_for_timeout(500)
        return now

    before = settled_picture()
    action()
    return settled_picture() != before


def test_the_cliff_follows_the_slider_of_the_capital(page):
    plot = live_plot(page, "density-surfaces", "density-surfaces-slider")

    def cliff():
        x, density = plot.evaluate("plot => [plot.data[0].x, plot.data[0].z[0]]")
        return x[np.argmax(np.diff(density) / np.diff(x))]

    assert cliff() == 2
    assert picture_changes(page, plot, lambda: slide_to_the_end(page, plot))
    expect(plot).to_contain_text("Capital u = 6")
    assert cliff() == 6


def test_the_ruin_curves_follow_the_slider_of_the_loading(page):
    plot = live_plot(page, "subordinators", "subordinators-ruin")
    at_zero = "plot => plot.data.slice(0, 5).map(curve => curve.y[0])"
    assert plot.evaluate(at_zero) == pytest.approx([1 / 1.2] * 5, abs=1e-4)
    assert picture_changes(page, plot, lambda: slide_to_the_end(page, plot))
    assert plot.evaluate(at_zero) == [1 / 2] * 5


def test_a_surface_turns_when_it_is_dragged(page):
    plot = live_plot(page, "density-surfaces", "ibrahim-figure-4-10")

    def drag():
        start, end = {"x": 200, "y": 200}, {"x": 320, "y": 220}
        plot.drag_to(plot, source_position=start, target_position=end, steps=4)

    assert not picture_changes(page, plot, lambda: None)
    assert picture_changes(page, plot, drag)


def test_only_the_pages_with_a_plotly_figure_load_plotly():
    texts = {path.stem: path.read_text("utf-8") for path in PAGES}
    loading = {name for name, text in texts.items() if "plotly.min.js" in text}
    assert loading == {name for name, text in texts.items() if 'class="live-figure"' in text}
    assert loading == {"subordinators", "density-surfaces", "levy-joint-density"}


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
