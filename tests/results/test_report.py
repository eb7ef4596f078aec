"""What a reader does with the report, in a browser."""

import csv
import io
import shutil

import example_runs
import hydroeval
import numpy as np
import pytest
from browsing import FLAGS, Browser, box_of, cells, drag, listed, settled, traces
from example_runs import DAYS, GAP, SEED, TAG, VALIDATION

pytestmark = pytest.mark.xdist_group("report")  # they share a browser, and most share a page


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if not (executable := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=executable, args=FLAGS.split())
        yield Browser(chromium, tmp_path_factory.mktemp("reports"))
        chromium.close()


@pytest.fixture(autouse=True)
def no_errors_and_no_requests(browser):
    yield
    troubles = browser.troubles
    browser.troubles = []
    assert not troubles


@pytest.fixture(scope="module")
def river():
    return example_runs.river()


@pytest.fixture(scope="module")
def river_page(browser, river):
    return browser.open(river, permissions=["clipboard-read", "clipboard-write"])


@pytest.fixture
def page(river_page):
    """The river's report as it opens. Loading it anew would take seconds."""
    yield river_page
    river_page.evaluate("""() => {
        const used = "#all:checked, #failed:checked, #log-axis:checked, #clear:not([hidden]), #recommend";
        for (const control of document.querySelectorAll(used)) control.click();
        if (location.hash.includes("pin")) document.getElementById("pin").click();
    }""")
    settled(river_page)


def front_ids(result):
    return result.ids[result.is_pareto][result.pareto_fX[:, 0].argsort()].tolist()


def choose(page, id):
    page.locator("#table tbody tr").nth(listed(page).index(id)).click()
    settled(page)


def test_it_opens_with_the_answer_and_text_stays_text(page, river):
    point = river.recommended()
    assert page.title() == page.text_content("h1") == "<u>Study"
    assert page.text_content("#verdict") == f"Point {point.id} is recommended"
    assert page.text_content("#reason") == point.reason
    assert cells(page, "#comparison")[2][:3] == ["gain", "2.9", f"{point.f[1]:.6g}"]
    assert "6 of 30 evaluations failed" in page.text_content("#cautions")
    assert TAG in page.locator("#table th").all_text_contents()
    assert TAG in page.locator("#parallel .name").all_text_contents()
    assert page.text_content("#front .xtitle") == "<i>misfit"
    assert cells(page, "#values")[-1] == ["converged", "False"]
    buttons = page.locator(".modebar-btn").evaluate_all("all => all.map(button => button.dataset.title)")
    assert "Lasso Select" in buttons and not [title for title in buttons if "hare" in title]


def test_a_point_is_shown_copied_and_downloaded_with_every_digit(page, river):
    gain, _, level = river.recommended().x.tolist()
    assert [row[1:3] for row in cells(page, "#variables")[1:3]] == [[repr(gain), "2.9"], [str(SEED)] * 2]
    assert str(SEED) in cells(page, "#table")[1]
    expected = [[TAG, repr(gain)], ["'=seed", str(SEED)], ["level", repr(level)]]
    page.click("#copy")
    page.wait_for_selector("#copied:has-text('Copied')")
    assert [
        line.split("\t") for line in page.evaluate("navigator.clipboard.readText()").splitlines()
    ] == expected
    with page.expect_download() as download:
        page.click("#download")
    assert list(csv.reader(io.StringIO(download.value.path().read_text("utf-8-sig"))))[1:] == expected


def test_each_cause_of_failure_is_listed(page):
    counts = page.locator("#failures strong").all_text_contents()
    common, rare = page.locator("#failures .cause").all_text_contents()
    assert [count[:3] for count in counts] == ["5 ×", "1 ×"]
    assert f"{TAG} exit code 2 " in common and "exit code 137" in rare


def test_failed_points_are_seen_among_the_others(page, river):
    assert page.text_content("#failure-map .xtitle") == "level"
    assert traces(page.locator("#failure-map"))["failed"]["x"] == [failure.x[2] for failure in river.failures]
    page.check("#failed")
    assert listed(page)[-6:] == [failure.id for failure in river.failures]
    assert page.locator("#parallel path.kept[stroke='#d62728']").count() == 6
    choose(page, river.failures[-1].id)
    assert "137" in page.text_content("#point-cause") and cells(page, "#variables")[3][:2] == ["level", "12"]


def test_a_zoom_stays_and_two_points_stand_side_by_side(page, river):
    chart = page.locator(".hydrograph").first
    span = "chart => chart._fullLayout.xaxis.range"
    whole = chart.evaluate(span)
    drag(chart.locator(".nsewdrag").first, (0.5, 0.2), (0.6, 0.8))
    page.wait_for_function(
        "whole => document.querySelector('.hydrograph')._fullLayout.xaxis.range[0] != whole[0]", arg=whole
    )
    flood = chart.evaluate(span)
    first = river.recommended()
    second = river.solution(river.row_of(front_ids(river)[0]))
    page.click("#pin")
    choose(page, second.id)
    assert chart.evaluate(span) == flood
    for point in (first, second):
        assert traces(chart)[f"point {point.id}"]["y"] == river.outputs[point.row, : len(DAYS)].tolist()
    assert cells(page, "#variables")[1][1:3] == [str(second.x[0]), str(first.x[0])]
    assert page.url.endswith(f"#point={second.id}&pin={first.id}")
    page.check("#log-axis")
    settled(page)
    assert chart.evaluate("chart => chart._fullLayout.yaxis.type") == "log" and chart.evaluate(span) == flood
    chart.evaluate("chart => Plotly.relayout(chart, { 'xaxis.autorange': true })")


def test_sparse_observations_are_markers_and_a_gap_is_a_break(page, river):
    flow, head = page.locator(".hydrograph").all()
    assert head.locator(".subplot.xy .trace").first.locator(".point").count() == len(DAYS[::14])
    assert flow.locator(".subplot.xy .trace").first.locator(".js-line").count() == 2
    assert np.isnan(traces(flow)["observed"]["y"][GAP]).all()
    shapes = flow.evaluate(
        "chart => chart.layout.shapes.map(shape => [shape.label.text, shape.x0, shape.x1])"
    )
    assert shapes == [["warm-up", "2001-01-01", "2001-03-02"], ["validation", str(DAYS[600]), "2002-12-31"]]


def test_the_fit_and_the_diagnostics_are_those_of_the_chosen_point(page, river):
    id = front_ids(river)[-1]
    choose(page, id)
    simulated = river.outputs[river.row_of(id)]
    observed = river.observations.values
    held_back = simulated[: len(DAYS)][VALIDATION], observed[: len(DAYS)][VALIDATION]
    expected = [hydroeval.nse(*held_back), hydroeval.kge(*held_back)[0, 0], -hydroeval.pbias(*held_back)]
    row = cells(page, "#fit")[2]
    assert row[:4] == ["flow", "validation", str(id), "130"]
    assert list(map(float, row[4:])) == pytest.approx([*expected, hydroeval.rmse(*held_back)], rel=1e-3)

    heads, readings = simulated[len(DAYS) :: 14], observed[len(DAYS) :: 14]
    scatter = traces(page.locator("div.scatter").last)[f"point {id}"]
    assert (scatter["x"], scatter["y"]) == (readings.tolist(), heads.tolist())
    assert traces(page.locator(".duration").last)[f"point {id}"]["y"] == sorted(heads, reverse=True)
    residuals = page.locator(".hydrograph").last.evaluate("chart => chart.data.at(-1).y")
    assert residuals[::14] == (heads - readings).tolist()


def test_a_click_on_the_front_chooses_and_the_knee_keeps_its_mark(page, river):
    row = river.row_of(front_ids(river)[0])
    dot = page.locator("#front .trace").first.locator(".point").nth(river.is_pareto[:row].sum())
    left, top, width, height = box_of(dot)
    page.mouse.move(left + width / 2, top + height / 2)
    page.wait_for_selector("#front .hovertext")
    page.mouse.click(left + width / 2, top + height / 2)
    page.wait_for_selector(f"#point-title:has-text('Point {river.ids[row]}:')")
    marks = traces(page.locator("#front"))
    assert (marks["chosen"]["customdata"], marks["knee"]["customdata"]) == ([row], [river.knee().row])
    assert page.locator("#parallel path").last.get_attribute("class") == "chosen"  # on top of the others


def test_the_address_chooses_a_point(page, river):
    page.evaluate("location.hash = '#point=0'")
    page.wait_for_selector("#point-title:has-text('Point 0: the first guess')")


def assert_views_agree(page, river, ids):
    on_front = traces(page.locator("#front")).get("front", {"customdata": []})["customdata"]
    assert sorted(listed(page)) == river.ids[on_front].tolist() == sorted(ids)
    assert page.locator("#parallel path.kept").count() == len(ids)


def test_a_lasso_selects_in_every_view_and_one_button_clears_all(page, river):
    everything = front_ids(river)
    page.locator("#front .modebar-btn[data-title='Lasso Select']").dispatch_event("click")
    drag(page.locator("#front .nsewdrag"), (0.01, 0.01), (0.5, 0.01), (0.5, 0.99), (0.01, 0.99))
    page.wait_for_selector("#clear")
    middle = page.locator("#front").evaluate(
        "chart => chart._fullLayout.xaxis.range.reduce((a, b) => a + b) / 2"
    )
    enclosed = river.ids[river.is_pareto & (river.fX[:, 0] < middle)].tolist()
    assert 0 < len(enclosed) < len(everything)
    assert_views_agree(settled(page), river, enclosed)
    drag(page.locator("#parallel .handle").nth(1), (0.5, 0.01), (0.5, 0.3))
    assert 0 < len(listed(page)) < len(enclosed)
    page.click("#clear")
    assert_views_agree(settled(page), river, everything)
    assert page.locator("#front .selectionlayer path").count() == 0


def test_a_brush_stays_in_sight_when_its_points_are_hidden(page, river):
    page.check("#all")
    drag(page.locator("#parallel .handle").nth(1), (0.5, 0.01), (0.5, 0.2))
    assert listed(page) and not set(listed(page)) & set(front_ids(river))
    page.uncheck("#all")
    assert_views_agree(settled(page), river, [])
    assert "gain from 2." in page.text_content("#selection")
    brush = page.locator("#parallel .brush").nth(1).bounding_box()
    axis = page.locator("#parallel .handle").nth(1).bounding_box()
    assert axis["y"] <= brush["y"] < brush["y"] + brush["height"] - 10 < axis["y"] + axis["height"]
    page.click("#clear")
    assert_views_agree(settled(page), river, front_ids(river))


def test_the_keyboard_alone_sorts_and_chooses(page, river):
    everything = front_ids(river)
    page.focus("#table th button:text-is('<i>misfit')")
    page.keyboard.press("Enter")
    assert listed(page) == everything[::-1]
    page.keyboard.press("Space")
    assert listed(page) == everything
    while page.evaluate("document.activeElement.closest('#table th') !== null"):
        page.keyboard.press("Tab")
    for key in ("Home", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.text_content("#point-title").startswith(f"Point {everything[1]}:")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Space")
    assert page.text_content("#point-title").startswith(f"Point {everything[0]}:")


def test_a_swipe_on_a_phone_scrolls(browser, river):
    page = browser.open(river, viewport={"width": 390, "height": 700}, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    screen = page.context.new_cdp_session(page)
    for view in ("#front .nsewdrag", ".hydrograph .nsewdrag", "#parallel .handle"):
        left, top, width, height = box_of(page.locator(view).first)
        before = page.evaluate("scrollY")
        for step, kind in enumerate(["touchStart", "touchMove", "touchMove", "touchMove"]):
            finger = {"x": left + width / 2, "y": top + height / 2 - 30 * step}
            screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [finger]})
        page.wait_for_function("before => scrollY > before + 30", arg=before)
        screen.send("Input.dispatchTouchEvent", {"type": "touchCancel", "touchPoints": []})
    assert page.is_hidden("#clear")
    page.close()


def test_of_sixty_variables_the_most_important_is_shown_and_a_poor_model_has_no_bars(browser):
    rng = np.random.default_rng(0)
    X = rng.random((70, 60))
    page = browser.open(example_runs.told(X, np.column_stack([X[:, 55], rng.random(70)]), [(0, 1)] * 60))
    axes = page.locator("#parallel .name").all_text_contents()
    assert axes[:3] == ["f0", "f1", "x55"] and "16 of 60 variables" in page.text_content("#axes-note")
    missing = next(f"x{j}" for j in range(60) if f"x{j}" not in axes)
    page.select_option("#add-axis", label=missing)
    assert missing in page.locator("#parallel .name").all_text_contents()
    assert missing in page.locator("#table th").all_text_contents()

    (bars,) = traces(page.locator("#importance")).values()
    assert bars["name"].startswith("f0") and bars["x"][0] == "x55"
    assert "No model predicts f1 (R² = " in page.inner_text("#importance-warning")
    page.close()


def test_a_case_with_many_groups_and_thousands_of_variables(browser):
    result = example_runs.aquifer(8175, 100)
    page = browser.open(result)
    titles = [title.removesuffix("Hide") for title in page.locator(".panel h3").all_text_contents()]
    assert titles == ["well3", "well17", "well40", "well1"]
    marks = page.locator(".hydrograph").evaluate_all("all => all.map(chart => chart.layout.shapes?.[0]?.x0)")
    assert marks == [None, None, None, "well1_20"]
    assert np.isfinite(traces(page.locator(".hydrograph").first)["observed"]["y"]).sum() == 12
    page.select_option("#add-panel", label="well5")
    (simulated,) = traces(settled(page).locator(".hydrograph").first).values()
    point = result.recommended()
    assert simulated["y"] == result.outputs[point.row, 125:150].tolist()
    observed_outputs = result.outputs[point.row].reshape(41, 25)[[3, 17, 40], :12]
    assert cells(page, "#values")[-1] == ["total misfit", f"{4 * np.sum(observed_outputs**2):.6g}"]
    page.fill("#variable-filter", "x8174")
    assert cells(page, "#variables")[1][:2] == ["x8174", str(point.x[-1])]
    assert page.evaluate("document.getElementById('data').textContent.length") < 19e6  # plotly adds 5 MB
    page.close()


def test_draws_give_a_band_forecasts_and_each_prior_against_its_posterior(browser, tmp_path):
    result = example_runs.sampled_line(tmp_path / "run.jsonl")
    draws = result.draws
    page = browser.open(result)
    assert draws.reliable and page.text_content("#draws-verdict") == draws.verdict()
    scales = page.locator("#front").evaluate(
        "({ _fullLayout: { xaxis, yaxis } }) => [xaxis.type, yaxis.type]"
    )
    assert scales == ["log", "linear"]  # the first guess has a huge misfit, and a prior of zero
    low, high = draws.band(0.9)
    assert traces(page.locator(".hydrograph"))["90% band"]["y"][:-1] == [*low, *high[::-1]]

    name, *interval, _ = cells(page, "#draws-tables div:has(h3:has-text('Forecasts')) table")[-1]
    assert name == f"{TAG}: 11"
    expected = np.quantile(draws.X[:, 0] + 11 * draws.X[:, 1], [0.05, 0.5, 0.95])
    assert list(map(float, interval)) == pytest.approx(expected, abs=0.01)

    assert page.locator("#spread h3").all_text_contents() == ["start", "slope", TAG]
    heights = page.locator("#spread path").evaluate_all("all => all.map(path => path.getBBox().height)")
    priors, posteriors = np.reshape(heights, (3, 2)).T
    assert (posteriors / priors > 2).tolist() == [True, True, False]
    page.close()


def test_one_objective_shows_the_best_so_far_and_the_best_point_first(browser):
    values = [2, 1, 5, 9, 3, 7]  # the 9 is infeasible
    options = {"maximize": True, "n_constraints": 1}
    X = np.arange(6.0)[:, None]
    result = example_runs.evaluated(lambda x: (values[int(x[0])], x[0] == 3), X, [(0, 5)], **options)
    page = browser.open(result)
    assert page.locator("#progress").evaluate("chart => chart.data[0].y") == [2, 2, 5, 5, 5, 7]
    assert listed(page) == [5, 2, 4, 0, 1, 3]
    assert page.text_content("#point-title") == "Point 5: the best"
    assert "knee" not in page.inner_text("body")
    page.close()


def test_ten_thousand_points_of_which_none_is_feasible(browser):
    X = np.random.default_rng(0).random((10_000, 2))
    result = example_runs.told(X, np.column_stack([X, 1 + X[:, 0]]), [(0, 1)] * 2, n_constraints=1)
    page = browser.open(result)
    assert page.text_content("#verdict") == "No feasible point was found"
    assert page.text_content("#point-title") == f"Point {X[:, 0].argmin()}: infeasible"
    assert "10000 of 10000" in page.text_content("#count")
    page.close()


def test_infinite_bounds_leave_the_page_readable(browser):
    result = example_runs.far_and_near(np.inf)
    page = browser.open(result)
    assert cells(page, "#variables")[1][-3:] == ["-∞", "", "∞"]
    mark = page.locator("#variables .range i.chosen").first.evaluate("mark => parseFloat(mark.style.left)")
    assert mark == pytest.approx(50 * result.pareto_X[0, 0], abs=0.01)
    assert max(traces(page.locator("#front"))["others"]["y"]) < 10 and len(listed(page)) == 32
    assert page.locator("#convergence").text_content() == result.convergence
