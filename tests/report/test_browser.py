"""Reports in Chromium: the saved run's, and any under the folder in ASSESS_REPORTS."""

import os
import shutil
from pathlib import Path

import pytest

import assess

pytestmark = pytest.mark.long
OTHERS = sorted(Path(os.environ["ASSESS_REPORTS"]).glob("*/report.html")) if "ASSESS_REPORTS" in os.environ else []
# A laptop, a phone, and A4 within the report's margins.
VIEWS = {"laptop": (1366, "screen"), "phone": (390, "screen"), "paper": (673, "print")}
FAULTS = """() => {
    const width = document.documentElement.clientWidth, all = (kind) => [...document.querySelectorAll(kind)];
    const ids = all("[id]").map((each) => each.id);
    return [
        ...all("a").filter((a) => !ids.includes(a.getAttribute("href").slice(1))).map((a) => `broken link ${a.href}`),
        ...ids.filter((id, place) => ids.indexOf(id) != place).map((id) => `two of #${id}`),
        ...all("img").filter((image) => !image.naturalWidth || !image.alt).map((image) => `bad image ${image.alt}`),
        ...all("script, iframe, object").map((each) => `a ${each.tagName}`),
        ...(document.documentElement.scrollWidth > width ? [`${document.documentElement.scrollWidth} wide`] : []),
    ];
}"""


@pytest.fixture(scope="module")
def browser():
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not on the path")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


def faults(browser, report):
    found, page = [], browser.new_page(offline=True)
    page.on("console", lambda message: found.append(message.text) if message.type in ("error", "warning") else None)
    page.on("pageerror", lambda error: found.append(str(error)))
    page.on("request", lambda request: found.append(request.url) if request.url != report.as_uri() else None)
    page.goto(report.as_uri())
    for name, (width, media) in VIEWS.items():
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        found += [f"{name}: {fault}" for fault in page.evaluate(FAULTS)]
    page.close()
    return found


@pytest.mark.parametrize("report", OTHERS, ids=lambda report: report.parent.name)
def test_a_report_is_sound(browser, report):
    assert faults(browser, report.resolve()) == []


def test_so_is_one_whose_names_look_like_markup_or_have_no_spaces(browser, tmp_path):
    name = "<script>alert(1)</script><img src=x>" + "W" * 60
    (tmp_path / "odd.toml").write_text(f'title = "{name}"\n[[rules]]\nname = "{name}"\nkind = "fixed_rate"\nrate = 0.2')
    run = assess.reproject(Path(__file__).parents[1] / "saved" / "format-1", tmp_path / "odd.toml", tmp_path / "run")
    assert faults(browser, run.report) == []


def test_the_check_finds_each_kind_of_fault(browser, tmp_path):
    (tmp_path / "bad.html").write_text(
        '<a href="#gone">a</a><img alt="x" src="gone.png"><p style="width: 500px">b</p><script>missing()</script>'
    )
    found = "\n".join(faults(browser, tmp_path / "bad.html"))
    for fault in ("broken link", "bad image", "gone.png", "missing is not defined", "phone: 508 wide"):
        assert fault in found


def test_only_what_scrolls_sideways_says_so(browser, tmp_path):
    run = assess.reproject(Path(__file__).parents[1] / "saved" / "format-1", out=tmp_path / "run")
    page, seen = browser.new_page(offline=True), set()
    for width, media in VIEWS.values():
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        page.goto(run.report.as_uri())
        # A scroll timeline starts with the next frame.
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
        seen |= set(
            page.eval_on_selector_all(
                "figure, .scroll",
                """(all) => all.map((each) => (each.scrollWidth > each.clientWidth ? "wide" : "fits")
                    + (getComputedStyle(each, "::before").display == "none" ? "" : ", with a cue"))""",
            )
        )
    page.close()
    assert seen == {"fits", "wide, with a cue"}
