"""The report in a real Chromium without a network."""

import shutil

import numpy as np
import pytest
from helpers import DECAY_BOX, OBSERVED, decay, misfits

from pysot_mopls import AskTell, Names, minimize

NAME = "</script><b>"
FLAGS = (
    "--disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
)


@pytest.fixture
def opened(tmp_path):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS.split())
        page, troubles = browser.new_page(offline=True, viewport={"width": 1400, "height": 1600}), []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and troubles.append(message.text))
        page.on("pageerror", troubles.append)
        page.on("request", lambda r: r.url.startswith(("file:", "data:", "blob:")) or troubles.append(r.url))

        def open_report(result):
            result.to_html(tmp_path / "report.html")
            page.goto((tmp_path / "report.html").as_uri())
            page.wait_for_selector("body[data-ready]")
            return page

        yield open_report
        browser.close()
    assert not troubles


def listed(page):
    return list(map(int, page.locator("#table tbody td:first-child").all_text_contents()))


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=4)
    page.mouse.up()


def test_the_views_are_linked_and_text_stays_text(opened):
    def fun(x):
        if x[0] > 2.6:
            raise ValueError(f"{NAME} {x[0]}")
        return decay(x)

    names = Names(variables=[NAME, "b", "c", "d"], objectives=["<i>early", "late"])
    options = {"names": names, "observed": OBSERVED, "max_evals": 24, "batch_size": 4, "seed": 0}
    result = minimize(fun, DECAY_BOX, objectives=lambda x, y: (x[2], misfits(x, y)[1]), **options)
    page, front = opened(result), np.flatnonzero(result.is_pareto)
    everything = result.ids[front[result.fX[front, 0].argsort()]].tolist()
    assert listed(page) == everything and len(everything) > 3
    assert NAME in page.locator("#table th").all_text_contents()
    assert NAME in page.locator("#parallel .axis-title").all_text_contents()
    assert page.text_content("#front .xtitle") == "<i>early"
    assert page.locator("#failures pre").count() == 1 and NAME in page.text_content("#failures pre")

    row = front[result.fX[front, 0].argmin()]
    dot = page.locator("#front .trace").first.locator(".point").nth(list(front).index(row)).bounding_box()
    page.mouse.move(dot["x"] + 4, dot["y"] + 4)
    page.wait_for_selector("#front .hovertext")
    page.mouse.click(dot["x"] + 4, dot["y"] + 4)
    page.wait_for_selector(f"#point-title:has-text('Point {result.ids[row]}:')")
    drawn = page.evaluate("document.getElementById('series').data.map(trace => trace.y)")
    np.testing.assert_allclose(drawn, [OBSERVED, result.outputs[row]], rtol=1e-6)

    axis = page.locator("#parallel .axis-brush .background").first.bounding_box()
    x, top, height = axis["x"] + axis["width"] / 2, axis["y"], axis["height"]
    drag(page, (x, top + height / 2), (x, top + height))
    page.wait_for_selector("#front .legendtext:has-text('outside the selection')")
    assert 0 < len(kept := listed(page)) < len(everything) and kept == everything[: len(kept)]
    page.click("#table th:has-text('late')")
    assert listed(page) == kept[::-1]


def stored(count, k, violation=-1.0):
    X = np.random.default_rng(0).random((count, 12))
    values = np.column_stack([X[:, :k] + X[:, -1:], np.full(count, violation)])
    options = {"extra_points": X, "extra_vals": values, "n_constraints": 1}
    return AskTell([(0, 1)] * 12, max_evals=1, **options).result()


def test_any_number_of_objectives_and_no_feasible_point(opened):
    for result in (stored(30, 1), stored(30, 3), stored(30, 6), stored(30, 2, violation=1)):
        shown = result.ids[result.is_pareto] if result.is_pareto.sum() > 1 else result.ids
        assert sorted(listed(opened(result))) == shown.tolist()


def test_ten_thousand_evaluations(opened, tmp_path):
    page = opened(stored(10_000, 2))
    page.check("#all")
    assert "10000 of 10000" in page.text_content("#count")
    assert (tmp_path / "report.html").stat().st_size < 15e6


def test_a_notebook_gets_a_summary_in_which_text_stays_text():
    result = minimize(lambda x: (x[0], -x[0]), [(0, 1)], names=Names(variables=[NAME]), max_evals=5)
    assert "&lt;/script&gt;&lt;b&gt;" in result._repr_html_() and NAME not in result._repr_html_()
