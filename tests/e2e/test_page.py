"""index.html, in headless Chromium. The test supplies the images, so ParaView is not needed."""

import json
import re
import shutil

import pytest
from PIL import Image

from browser import Browser
from support import boltzlens, run

MARKUP = "</script><!--<b id=injected>&amp;end"
DECK = f"""
[problem]
geometry = spherical
t_end = 0.5
initial = 0
inflow = 1
[r]
min = 1
max = 2
cells = 4
[mu]
cells = 4
[output]
interval = 0.2
[product.f]
kind = slice
curve = 0
curve_label = {MARKUP}
[checkpoint]
"""
ODD_SERIES = "<i> #%?"


def page_data(directory):
    page = (directory / "index.html").read_text()
    return json.loads(re.search(r'id="run">(.*?)</script>', page, re.DOTALL)[1])


def add_images(directory, series, frames):
    """Each is as many pixels wide as its frame's number plus one, which tells them apart."""
    (directory / "images").mkdir(exist_ok=True)
    for frame in frames:
        Image.new("RGB", (frame + 1, 1)).save(directory / "images" / f"{series}_{frame:05d}.png")


@pytest.fixture
def browser(tmp_path):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not installed")
    driven = Browser(program, tmp_path / "profile")
    yield driven
    driven.close()


def test_the_page_holds_the_runs_files_letter_for_letter(tmp_path):
    run(DECK, tmp_path / "out")
    data = page_data(tmp_path / "out")
    for name in ("summary.json", "history.csv", "deck.ini"):
        assert data[name] == (tmp_path / "out" / name).read_text()
    assert MARKUP in data["deck.ini"]


def test_a_reader_follows_a_run_and_moves_through_its_times(tmp_path, browser):
    directory = tmp_path / "a run #1"
    run(DECK, directory, "problem.t_end=0.2")
    add_images(directory, "f", [0, 1])
    run(DECK, directory, "problem.t_end=0.4", "--restart")
    # The page as it is in the midst of a run, without a race against one.
    page = directory / "index.html"
    page.write_text(page.read_text().replace(r"\"done\"", r"\"running\""))

    def text(selector):
        return browser.value(f"document.querySelector({selector!r}).textContent")

    def shows(series, frame, time):
        figure = f"#series figure[data-series='{series}']"
        browser.wait_for(f'document.querySelector("{figure} img")?.naturalWidth == {frame + 1}')
        assert text(f"{figure} output") == f"t = {time}, frame {frame}"

    browser.open(page)
    assert text("#status") == "running"
    shows("f", 1, 0.2)

    add_images(directory, "f", [2])
    add_images(directory, ODD_SERIES, [0, 2])
    steps = run(DECK, directory, "--restart")["steps"]
    browser.wait_for("document.getElementById('status').textContent == 'done'")
    shows("f", 2, 0.4)

    slider = "figure[data-series=f] input"
    browser.press(slider, "Home")
    browser.press(slider, "ArrowRight")
    shows("f", 1, 0.2)
    shows(ODD_SERIES, 0, 0)
    browser.value("document.getElementById('together').click()")
    browser.press(slider, "End")
    shows("f", 2, 0.4)
    shows(ODD_SERIES, 0, 0)

    browser.value("document.querySelector('summary').click()")
    times = "[...document.querySelectorAll('#history-table td:first-child')].map(c => c.innerText)"
    browser.wait_for(f"{times}.length")
    assert browser.value(times) == ["0", "0.2", "0.4", "0.5"]
    assert browser.value("document.querySelector('polyline').points.length") == 4
    assert f"steps{steps}" in text("#summary-table")
    assert MARKUP in text("#deck-text")
    assert browser.value("document.querySelectorAll('#injected, i').length") == 0
    assert browser.reports("Runtime.exceptionThrown") == []
    addresses = [sent["request"]["url"] for sent in browser.reports("Network.requestWillBeSent")]
    assert {address.partition(":")[0] for address in addresses} - {"data"} == {"file"}


def rewrite_page(directory):
    """`replay` writes the page from the files as they are, whatever becomes of its pipeline."""
    (directory / "idle.py").write_text("def catalyst_execute(info): pass\n")
    boltzlens("replay", directory, directory / "idle.py")
    return (directory / "index.html").stat().st_size


@pytest.mark.paraview
def test_a_running_page_does_not_grow_with_the_frames(tmp_path, browser):
    directory = tmp_path / "out"
    run(DECK, directory)
    summary, history = directory / "summary.json", directory / "history.csv"
    header, row = history.read_text().splitlines(keepends=True)[:2]
    summary.write_text(summary.read_text().replace('"done"', '"running"'))
    (directory / "images").mkdir()
    sizes = []
    for frames in (1500, 6000):
        history.write_text(header + row * frames)
        for frame in range(frames):
            (directory / "images" / f"f_{frame:05d}.png").touch()
            (directory / "images" / f"gaps_{2 * frame:05d}.png").touch()
        sizes.append(rewrite_page(directory))
    assert sizes[1] < 1.2 * sizes[0]
    browser.open(directory / "index.html")
    assert browser.value("document.querySelector('[data-series=f] input').max") == "5999"
    assert browser.value("document.querySelector('[data-series=gaps] a').href").endswith(
        "11998.png"
    )
    assert not browser.value("document.getElementById('thinned').hidden")

    summary.write_text(summary.read_text().replace('"running"', '"done"'))
    rewrite_page(directory)
    data = page_data(directory)
    assert data["history.csv"] == history.read_text() and len(data["images"]) == 6001


def test_a_steady_runs_page_is_a_report_of_its_answer(tmp_path, browser):
    directory = tmp_path / "out"
    more = ["problem.mode=steady", "matter.scattering=5", "problem.inflow_r_max=0"]
    summary = run(DECK, directory, *more)
    page = directory / "index.html"
    add_images(directory, "f", [0, 1])
    names = '"images":["f_00000.png","f_00001.png"]'
    page.write_text(page.read_text().replace('"images":[]', names))
    browser.open(page)
    browser.wait_for("document.querySelector('#series img').naturalWidth == 2")
    shown = browser.value("document.body.innerText")
    assert "Steady transport in spherical geometry, on 4 \N{MULTIPLICATION SIGN} 4 cells" in shown
    assert f"converged in {summary['iterations']} iteration" in shown
    for absent in ("Play", "end time", "steps", "[problem]", "peak_rss_mb"):
        assert absent not in shown
    assert browser.reports("Runtime.exceptionThrown") == []
