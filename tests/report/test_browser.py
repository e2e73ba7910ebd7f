"""Reports as a real browser shows and prints them."""

import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

import backstay as bs
from backstay_plugins.estimators.mc import MonteCarlo
from support.command import ROOT
from support.reports import AWKWARD, SOLVER_OUTPUT, linear, ties, written

CHROMIUM = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")

# Words that stick out of their figure, and figures that are too small to read.
MISFITS = """() => [...document.querySelectorAll('figure svg')].flatMap(svg => {
    const frame = svg.getBoundingClientRect();
    const outside = [...svg.querySelectorAll('text')].filter(text => {
        const box = text.getBoundingClientRect();
        return box.left < frame.left - 2 || box.right > frame.right + 2
            || box.top < frame.top - 2 || box.bottom > frame.bottom + 2;
    });
    return [...outside.map(text => text.textContent), ...(frame.width < 300 ? ['small'] : [])];
})"""


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM)
        yield chromium
        chromium.close()


@pytest.fixture
def show(browser, tmp_path):
    """Open a document's report offline, and check what must hold for every report."""
    page = browser.new_page(offline=True)
    requests, complaints = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))

    def opened(document):
        written(document, tmp_path)
        address = (tmp_path / "report.html").as_uri()
        page.goto(address)
        for width in (360, 1200):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.evaluate(MISFITS) == []
        ids = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
        assert len(ids) == len(set(ids))
        assert page.locator("script").count() == 0
        assert [url for url in requests if not url.startswith("data:")] == [address]
        assert complaints == []
        return page

    yield opened
    page.close()


def names(page):
    return {figure.get_attribute("data-name") for figure in page.locator("figure").all()}


def example(name, **model):
    study = bs.load_study(ROOT / "examples" / name)
    return study.model_copy(update={"model": study.model | model})


def test_the_cable_leads_with_its_verdict_and_prints(show):
    page = show(bs.run(example("cable/uniform.toml"), "form", "mc", max_calls=300_000))
    assert page.locator("h2").all_inner_texts() == [
        "1 Verdict",
        "2 What went in",
        "3 Evidence",
        "4 To repeat this run",
    ]
    assert page.locator(".banner").bounding_box()["y"] < 250
    plots = {"densities", "convergence", "importance", "samples"}
    assert names(page) == {"beta", "structure", *(f"strength/{plot}" for plot in plots)}
    assert page.locator(".spark").count() == 2
    assert "Forces run from 239 to" in page.inner_text("[data-name=structure]")  # the capacity

    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 672
    assert 2 <= len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) <= 5


def test_the_net_is_drawn_at_its_design_point(show):
    page = show(bs.run(example("net/case2-snow.toml"), "form", workers=1, cache=False))
    assert "Target missed" in page.inner_text(".banner")
    assert "at the design point" in page.inner_text("[data-name=structure]")
    assert page.locator("[data-name=structure] path").count() > 52  # its bars


def test_the_truss_has_beta_over_time(show):
    page = show(bs.run(example("truss/realistic.toml"), MonteCarlo(samples=5000)))
    assert {"structure", "deflection/history", "deflection/demand"} <= names(page)
    assert "at its worst (time" in page.inner_text(".banner")
    assert str(ROOT) not in page.content()


def test_the_mast_has_indices_and_no_probability(show):
    study = example("mast/short.toml", duration=1).with_values(
        guy_modulus=1.5e8, shaft_modulus=2.1e8, temperature_change=0
    )
    page = show(bs.run(study, "cornell", max_calls=5, workers=1, cache=False))
    assert "at the medians" in page.inner_text("[data-name=structure]")
    assert "The index over time" in page.inner_text("[data-name='strength/history']")
    assert "Probability of failure" not in page.inner_text("body")
    assert "pf" not in page.locator("th").all_inner_texts()


def test_a_comparison(show):
    page = show(bs.compare(["rp22", "rp75"], "form", "mc", seeds=3, max_calls=[1000, 10_000]))
    cases = {f"{name}/g/{plot}" for name in ("rp22", "rp75") for plot in ("error", "trials")}
    assert names(page) == {"ranking", *cases}


def test_a_solution(show):
    study = linear(variables={"r": 9, "s": bs.Normal(mean=5, sd=2)})
    page = show(bs.solve(study, "r", between=(6, 14), estimator="form"))
    assert float(page.locator(".banner dd").first.inner_text()) == pytest.approx(10, abs=0.01)
    assert "Value from an approximation" in page.inner_text(".banner")
    assert "solve" in names(page)


def test_a_calibration_keeps_users_words_as_text_and_prints(show):
    long = f"{AWKWARD} {'W' * 70}"
    file = ties([{"name": AWKWARD}, {"name": long, "values": {"sd": 2}}]) | {"title": AWKWARD}
    page = show(bs.calibrate(file))
    assert page.locator(".banner").bounding_box()["y"] < 250
    assert names(page) == {"situations", "ranked"}
    assert AWKWARD in [text.strip() for text in page.locator("svg text").all_text_contents()]
    assert page.locator("b, img").count() == 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 672, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 672


def test_a_calibration_by_design_values(show):
    page = show(bs.calibrate(ROOT / "examples/calibration/two-loads.toml"))
    assert "reaches only beta = 4.1" in page.inner_text(".reason")
    assert names(page) == {"situations", "design-values"}
    assert "Q2 leads" in page.inner_text("[data-name=situations]")


def fragile(s):
    if s > 8:
        print(SOLVER_OUTPUT)
        raise bs.RunError(f"diverged in {AWKWARD}")
    return {"force": s}


def test_users_words_stay_text(show):
    title = f"{AWKWARD} </title><img src=missing.png> {'W' * 90}"
    study = linear(
        title=title,
        model=fragile,
        variables={"r": bs.Normal(mean=8, sd=1, unit=AWKWARD), "s": bs.Normal(mean=5, sd=1.5)},
        limit_states={AWKWARD: bs.LimitState(capacity="r", demand="force"), "h": {"margin": "r"}},
        estimators={AWKWARD: {"use": "mc", "samples": 3000}},
    )
    page = show(bs.run(study, workers=0))
    assert page.title() == page.inner_text("h1") == title
    assert page.locator("b, img").count() == 0
    assert f"diverged in {AWKWARD}" in page.inner_text(".warnings")
    assert SOLVER_OUTPUT in "".join(page.locator("pre").all_inner_texts())
    labels = [text.strip() for text in page.locator("svg text").all_text_contents()]
    assert AWKWARD in labels  # in a legend
    assert f"r ({AWKWARD})" in labels
