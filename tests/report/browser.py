"""A report in Chromium, from disk and with the network off."""

import re
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.programs import program

_OPTIONS = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@contextmanager
def browser():
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program("chromium"), args=_OPTIONS)


@contextmanager
def opened(browser, path, width=1440, height=900, address="", **device):
    """Yield a page, of which nothing may raise an error or be fetched from elsewhere.

    Its `loaded` lists the addresses so far.
    """
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True, **device)
    complaints, page.loaded = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: page.loaded.append(request.url))
    page.goto(path.as_uri() + address)
    yield settled(page)
    assert complaints == [], complaints
    assert all(url.startswith((path.parent.as_uri(), "blob:")) for url in page.loaded)
    page.close()


def settled(page):
    page.evaluate("new Promise((resolve) => setTimeout(resolve))")  # for a change of the hash
    page.wait_for_selector("body[aria-busy=false]")
    return page


def choose(page, **labels):
    for control, label in labels.items():
        page.get_by_label(control).select_option(label=label)
    settled(page)


def saved(page, button):
    """Return the name and the path of the file that a button saves."""
    with page.expect_download() as download:
        button.click()
    return download.value.suggested_filename, download.value.path()


def controls(page):
    """Return what each control shows, by its id."""
    return page.evaluate(
        "Object.fromEntries(all('select').map((one) => [one.id, one.selectedOptions[0]?.text]))"
    )


def place_in(plot, x, y):
    """Return where on the screen a place in a plot's own coordinates is."""
    plot.evaluate("(plot) => plot.scrollIntoView({block: 'center'})")
    area = plot.locator(".nsewdrag").bounding_box()
    right, down = plot.evaluate(
        "(plot, [x, y]) => [plot._fullLayout.xaxis.d2p(x), plot._fullLayout.yaxis.d2p(y)]", [x, y]
    )
    return area["x"] + right, area["y"] + down


def point_at(page, plot, x, y):
    """Move the pointer there, and return what the plot tells."""
    page.mouse.move(*place_in(plot, x, y), steps=3)
    plot.locator(".hovertext").wait_for()
    return " ".join(plot.locator(".hovertext").all_text_contents())


def click_on(page, plot, trace, point):
    """Click a point of a trace, and return the controls of the map to which that leads."""
    where = plot.evaluate(
        f"({{data}}) => [data[{trace}].x.at({point}), data[{trace}].y.at({point})]"
    )
    point_at(page, plot, *where)
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector("[data-view=map]:visible")
    return controls(settled(page))


def assert_every_view_is_sound(page):
    """Each fits the width, has an address and drawn charts of different titles, and no NaN."""
    for link in page.locator("nav a").all():
        link.click()
        view = settled(page).locator("[data-view]:visible")
        assert f"#{view.get_attribute('data-view')}" in page.url
        assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
        titles = view.locator(".chart h4 span").all_inner_texts()
        assert len(titles) == len(set(titles))
        assert view.locator(".plot:visible:not(:has(.main-svg))").count() == 0
        assert not re.search(r"\b(nan|NaN|undefined)\b|is missing", view.inner_text())
