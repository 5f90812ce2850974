# SPDX-License-Identifier: GPL-3.0-or-later
"""The page, in headless Chromium."""

import pytest
from gnuradio.qfe_blocks.outputs.web import board
from helpers.archives import wait_for
from helpers.web_monitor import Page, event, fill_store, health, open_chromium, report, set_screen

pytest.importorskip("bottle")
pytest.importorskip("waitress")

MARKUP = "<img src=x onerror=alert(1)>"
COLOURED_PIXELS = """
    const canvas = document.querySelector(`#${arguments[0]} canvas`);
    if (!canvas?.width) return 0;
    const { data } = canvas.getContext("2d").getImageData(0, 20, canvas.width, canvas.height - 20);
    const coloured = (red, n) => data[n + 3] > 99 && Math.abs(red - data[n + 2]) > 60;
    return data.filter((red, n) => n % 4 == 0 && coloured(red, n)).length;
"""


@pytest.fixture(scope="module")
def browser():
    with open_chromium() as browser:
        yield browser


@pytest.fixture
def page(browser, tmp_path, monkeypatch):
    monkeypatch.setattr(board, "_LEAST_STALE_S", 1000)
    names = [f"{MARKUP} V{phase}" for phase in "abc"]
    dip = fill_store(tmp_path, names)
    with Page(tmp_path, title=MARKUP, names=names, unit="V") as page:
        page.dip = dip
        for n in range(1700, 2000):
            page.post("reports", report(n / 10))
        page.post("health", health(clipped_2=f"channel 2 is clipped {MARKUP}"))
        page.post("events", event(MARKUP, 10, detail=MARKUP, unit=MARKUP, value=1.0))
        browser.get_log("browser")
        yield page
        browser.get("about:blank")


def text(browser, name):
    script = (
        "const it = document.getElementById(arguments[0]); return it.hidden ? '' : it.innerText"
    )
    return browser.execute_script(script, name)


def drag(browser, plot, pointer):
    from selenium.webdriver.common.actions.action_builder import ActionBuilder
    from selenium.webdriver.common.actions.pointer_input import PointerInput

    area = browser.find_element("css selector", f"#{plot} .u-over")
    browser.execute_script("arguments[0].scrollIntoView({block: 'center'})", area)
    actions = ActionBuilder(browser, PointerInput(pointer, pointer), duration=20)
    reach = area.size["width"] // 8
    actions.pointer_action.move_to(area, -reach).pointer_down().move_to(area).move_to(area, reach)
    actions.pointer_action.pointer_up()
    actions.perform()


@pytest.mark.parametrize(("width", "pointer"), [(1280, "mouse"), (360, "touch")])
def test_everything_is_drawn_and_zooms(browser, page, width, pointer):
    set_screen(browser, width, 800, phone=pointer == "touch")
    browser.get(page.url)
    for plot in ("live-frequency", "history-frequency", "history-voltage", "event-wave"):
        wait_for(lambda plot=plot: browser.execute_script(COLOURED_PIXELS, plot) > 80)
    assert text(browser, "frequency") == "49.9500"
    assert text(browser, "rocof") == "\N{MINUS SIGN}0.012"
    assert not text(browser, "banner")
    assert browser.execute_script("return document.documentElement.scrollWidth") <= width
    assert browser.find_element("id", "cfg").get_attribute("href") == page.url + page.dip["capture"]

    for place in ("title", "voltages", "warnings", "event-list", "event-wave"):
        assert MARKUP in text(browser, place)
    assert len(browser.find_elements("tag name", "img")) == 1

    drag(browser, "history-frequency", pointer)  # the middle quarter, which has only the dip
    wait_for(lambda: text(browser, "events-note") == "1 in the zoomed history")
    assert text(browser, "event-list").split()[:3] == ["Dip", "40.0", "%"]

    browser.find_element("id", "whole").click()
    wait_for(lambda: "peaks" in text(browser, "event-note"))
    drag(browser, "event-wave", pointer)
    wait_for(lambda: "peaks" not in text(browser, "event-note"))

    loaded = browser.execute_script("return performance.getEntriesByType('resource')")
    assert all(each["name"].startswith(page.url) for each in loaded)
    assert browser.get_log("browser") == []


def test_it_says_when_it_has_no_estimate_or_is_stale(browser, page, monkeypatch):
    def shows(words):
        wait_for(lambda: words in text(browser, "banner"))
        assert text(browser, "frequency") == text(browser, "rocof") == "\N{EM DASH}"

    browser.get(page.url)
    page.post("reports", report(200, status="no_signal"))
    shows("No estimate")
    page.post("reports", report(200.1))
    monkeypatch.setattr(board, "_LEAST_STALE_S", 0)
    shows("gets no data")
    monkeypatch.setattr(board, "_LEAST_STALE_S", 1000)
    wait_for(lambda: text(browser, "frequency") == "49.9500")
    page.block.close()
    shows("does not answer")
    with Page(address=page.address[1]) as restarted:
        restarted.post("reports", report(0, 50.01))
        wait_for(lambda: text(browser, "frequency") == "50.0100")
        assert not text(browser, "banner")


def test_it_says_when_the_values_are_not_the_grid_s(browser, page):
    browser.get(page.url)
    for n, quality in enumerate(["test", "simulated", "questionable"]):
        page.post("reports", report(200 + n / 10) | {"input_quality": quality})
        wait_for(lambda quality=quality: quality in text(browser, "banner"))
        assert text(browser, "state").lower() == quality
    page.post("reports", report(201) | {"input_quality": "good"})
    wait_for(lambda: not text(browser, "banner"))


def test_a_value_has_the_digits_that_its_bound_allows(browser, page):
    browser.get(page.url)
    for n, (bound, *shown) in enumerate(
        [
            (0.00002, "49.9537", "± 0.0001", "-0.012", "± 0.001"),
            (0.001, "49.954", "± 0.001", "-0.012", "± 0.001"),
            (0.0213, "49.95", "± 0.03", "-0.01", "± 0.03"),
            (0.3, "50.0", "± 0.3", "+0.0", "± 0.3"),
            (12.0, "50", "± 20", "+0", "± 20"),
            (float("nan"), "49.9537", "", "-0.012", ""),
        ]
    ):
        bounds = {"frequency_uncertainty_hz": bound, "rocof_uncertainty_hz_per_s": bound}
        page.post("reports", report(200 + n / 10, 49.95372) | bounds)
        wait_for(lambda shown=shown: text(browser, "frequency") == shown[0])
        places = ("frequency", "frequency-bound", "rocof", "rocof-bound")
        assert [text(browser, each).replace("\N{MINUS SIGN}", "-") for each in places] == shown
        has_sample = f"\nqfe_frequency_uncertainty_hertz {bound}\n".encode()
        assert (has_sample in page.get("/metrics").body) == bool(shown[1])


def test_it_shows_grid_time_and_an_event_s_figures(browser, page):
    figures = {"onset_s": 179.5, "before_hz": 49.95, "extreme_hz": 49.6, "extreme_time_s": 184.0}
    page.post("events", event("rocof", 180) | figures | {"recovery_band_hz": 0.025})
    browser.get(page.url)
    wait_for(lambda: text(browser, "grid-time") == "\N{MINUS SIGN}0.189 s")
    assert text(browser, "within-percent") == text(browser, "within-band") == "100.00 %"
    browser.find_element("id", "band").send_keys("\ue010\b\b46\n")  # End first
    wait_for(lambda: text(browser, "within-band") == "5.26 %")  # the peak lifts one mean of 19
    browser.find_element("css selector", ".event").click()
    wait_for(lambda: "49.600 Hz after 4.5 s" in text(browser, "event-figures"))
    assert "not seen" in text(browser, "event-figures")
