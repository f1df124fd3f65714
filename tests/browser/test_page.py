"""The HTML report in a real browser, opened from a file."""

import json
import shutil

import pytest

import sojourn
from sojourn._files import example_names

sync_api = pytest.importorskip("playwright.sync_api")
pytestmark = pytest.mark.browser

DESKTOP, PHONE = {"width": 1200, "height": 900}, {"width": 360, "height": 740}
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]

SMALLEST_TEXT = """() => Math.min(...[...document.querySelectorAll("svg text")].map(text => {
    const scale = text.getScreenCTM();
    return parseFloat(getComputedStyle(text).fontSize) * Math.hypot(scale.a, scale.b);
}))"""
SPILLED_TEXT = """() => [...document.querySelectorAll("svg text")].filter(text => {
    const inner = text.getBoundingClientRect();
    const frame = text.closest(".card") ? text.parentNode.querySelector("rect") : text.ownerSVGElement;
    const outer = frame.getBoundingClientRect();
    return inner.left < outer.left - 2 || inner.right > outer.right + 2;
}).map(text => text.textContent)"""


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    assert program, "the browser tests need chromium on PATH"
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a model's report, and checks afterwards that the page did nothing but show itself."""
    context = browser.new_context(viewport=DESKTOP, offline=True)
    page, file, events = context.new_page(), tmp_path / "report.html", []
    page.on("request", lambda request: events.append(request.url))
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(str(event)))

    def show(model, **options):
        file.write_text(model.report(seed=1, **options).render("html"), encoding="utf-8")
        page.goto(file.as_uri())
        return page

    yield show
    context.close()
    assert events == [file.as_uri()]


def assert_legible(page):
    for size in (DESKTOP, PHONE):
        page.set_viewport_size(size)
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
        assert page.evaluate(SMALLEST_TEXT) >= 9
        assert page.evaluate(SPILLED_TEXT) == []


@pytest.mark.parametrize("name", example_names())
def test_every_example_reads_on_a_desktop_and_a_phone(opened, name):
    page = opened(sojourn.example(name))
    assert page.locator(".headline dd").count() >= 2
    assert page.locator(".plot svg").count() >= 2
    assert "left out" not in page.inner_text("main").lower()
    assert_legible(page)


def test_the_page_has_all_its_parts_and_prints(opened):
    page = opened(sojourn.example("warsaw-stockholm"), deadline=30)
    assert "49,876.02 h" in page.inner_text(".headline")
    assert page.locator(".route b").all_inner_texts() == [
        "warsaw-gdynia",
        "gdynia-karlskrona",
        "karlskrona-stockholm",
    ]
    assert "deadline" in page.get_by_role("img", name="When the trip arrives").text_content()
    for title in ("Where time and risk go", "Time to failure", "What matters most", "Inputs"):
        page.get_by_role("link", name=title).click()
        sync_api.expect(page.get_by_role("heading", name=title, exact=True)).to_be_in_viewport()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert not page.locator("nav").is_visible()
    assert 2 <= page.pdf(format="A4").count(b"/Type /Page\n") <= 8


def test_a_route_of_1000_legs_stays_short(opened):
    legs = {
        f"leg-{k}": sojourn.Road(
            duration={"dist": "gamma", "mean": 2 + k / 500, "sd": 0.5},
            disruption_rate=0.01,
            recovery={"dist": "exponential", "mean": 1},
            failure_rate=1e-5,
        )
        for k in range(1000)
    }
    page = opened(sojourn.Model(sojourn.Route(legs)))
    assert "993 more phases" in page.inner_text(".route")
    assert page.evaluate("document.documentElement.scrollHeight") < 8000
    assert_legible(page)


def test_names_stay_text(opened):
    names = ["<img src=x onerror=alert(1)>", "$x^$ & 'Łódź'", '"><b>' + "long" * 20]
    phases = "".join(
        f'[phases.{json.dumps(name)}]\nblock = "road"\nfailure_rate = 0.01\n'
        'duration = { dist = "exponential", mean = 2 }\n'
        for name in names
    )
    title = "</title><script>alert(1)</script>"
    page = opened(sojourn.loads(f'format = 1\nname = "{title}"\nroute = {json.dumps(names)}\n{phases}'))
    assert page.title() == page.inner_text("h1") == title
    assert page.locator(".route b").all_inner_texts() == names
    assert names[1] in page.locator(".card text").all_text_contents()
    assert page.locator("script, img").count() == 0
    assert_legible(page)
