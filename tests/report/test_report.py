"""``kimsim report``, as a real browser shows it."""

import io
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
from playwright.sync_api import Browser, Page, expect, sync_playwright
from support.launch import run_kimsim
from support.runs import copy_of_small_run, small_run
from support.summaries import write_summary

from kimsim.analysis.figures import studies
from kimsim.analysis.report import writing
from kimsim.cli import main

NAME = '1. <img src=x onerror="document.title=1"> & $title _{x} `y` a|b \\|| *c* [d](e) &lt; #'
VARIED = ("disk.surface_density", "disk.rho_sd")
QUIET = ("--disable-background-networking", "--disable-component-update", "--disable-quic")


#: Tests of their own render these, and each costs a second or two.
DRAWN_ELSEWHERE = {f"figure_{n}" for n in (1, 2, 3, 4, 5, 12, 14, 15)} | {"space_time"}


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    if (program := next(found, None)) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@contextmanager
def opened(browser: Browser, report: Path) -> Iterator[Page]:
    """The report with the network off. It may ask only for its own files, and may not complain."""
    context = browser.new_context(offline=True)
    page, requests, complaints = context.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("requestfailed", lambda request: complaints.append(request.url))
    page.goto((report / "index.html").as_uri())
    yield page
    assert all(url.startswith((report.as_uri(), "data:")) for url in requests)
    assert complaints == []
    context.close()


def row(page: Page, section: str, name: str) -> list[str]:
    header = page.get_by_role("rowheader", name=name, exact=True)
    rows = page.locator(f"#{section} tr").filter(has=header)
    cells = rows.first.locator("td").all_inner_texts()
    return cells[len(VARIED) :] if section == "headline" else cells


def loaded_images(page: Page) -> list[str]:
    return page.evaluate("[...document.images].filter(i => i.naturalWidth > 300).map(i => i.alt)")


@pytest.fixture(scope="module")
def report(tmp_path_factory) -> Path:
    """One real run and three summaries, in a folder that is moved afterwards."""
    home = tmp_path_factory.mktemp("report")
    summaries = [
        write_summary(home / "a.json", "QA05"),
        write_summary(home / "b.json", "QA10", shift={"log_sfr": 0.3}, name=NAME),
        write_summary(home / "c.json", "G10", {"disk.rho_sd": 0.7}, name="mine", cpu=NAME),
    ]
    (home / "galaxy.csv").write_text("surface_density,sfr\n8,1e-3\n")
    options = ("--out", home / "new" / "report", "--observed", home / "galaxy.csv")
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as said:
        patch.setattr(studies, "MAIN_RESULTS", ("log_sfr",))  # One panel to a trend is quicker.
        fewer = [entry for entry in writing.FIGURES if entry not in DRAWN_ELSEWHERE]
        patch.setattr(writing, "FIGURES", fewer)
        assert main(["report", *map(str, (*summaries, small_run(), *options))]) == 0
    assert said.getvalue() == f"Wrote {home / 'new' / 'report' / 'index.html'}\n"
    return (home / "new" / "report").rename(home / "sent to a colleague")


def test_every_figure_shows_offline_and_every_link_leads_to_its_file(browser, report):
    with opened(browser, report) as page:
        assert set(loaded_images(page)) == {
            *("The disk", "Vertical balance"),
            *(f"Figure {number}" for number in (6, 7, 8, 9, 10, 11, 13)),
            *(f"Against {key}" for key in VARIED),
        }
        links = page.evaluate("[...document.querySelectorAll('main a')].map(a => a.href)")
    linked = {Path(unquote(urlparse(link).path)) for link in links}
    assert linked == set(report.iterdir()) - {report / "index.html"}
    assert len(linked) == 2 * (9 + len(VARIED)) + 8
    assert (report / "disk.png").read_bytes().startswith(b"\x89PNG")
    assert all(pdf.read_bytes().startswith(b"%PDF") for pdf in report.glob("*.pdf"))


def test_the_report_has_every_numbered_figure():
    assert set(writing.FIGURES) >= {f"figure_{n}" for n in range(1, 16)}


def test_the_headline_sets_each_run_beside_the_paper_and_the_theory(browser, report):
    summary = json.loads((small_run() / "summary.json").read_text())
    with opened(browser, report) as page:
        ours, printed, predicted, *_ = row(page, "headline", "QA20")
        assert ours == f"{summary['mean']['log_sfr']:.2f} ± {summary['error']['log_sfr']:.2f}"
        assert printed == "-2.06"
        assert float(predicted) == pytest.approx(-2.06, abs=0.15)
        assert row(page, "headline", "mine")[1] == "–"
        assert row(page, "health", "QA20")[1] == f"{summary['steps']:,}"
        expect(page.locator("#provenance")).to_contain_text(summary["versions"]["mpi"])
        for caveat in (
            "QA20: resolution differs: 4 pc",
            "mine: none of the paper's",
            "mine: outside the",
        ):
            expect(page.locator("#headline")).to_contain_text(caveat)


def test_a_runs_name_stays_text(browser, report):
    with opened(browser, report) as page:
        assert row(page, "headline", NAME)[:2] == ["-2.44 ± 0.01", "-2.74"]
        expect(page.get_by_role("cell", name=NAME, exact=True)).to_have_count(1)
        assert page.title() == "4 runs: kimsim report"
        assert page.locator("img[src=x]").count() == 0


def test_the_contents_lead_to_each_section_and_a_phone_needs_no_sideways_scrolling(browser, report):
    with opened(browser, report) as page:
        page.set_viewport_size({"width": 400, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        for name in ("Headline", "Figures", "Tables", "Fits", "Health", "Provenance"):
            page.get_by_role("navigation").get_by_role("link", name=name).click()
            expect(page.get_by_role("heading", name=name, exact=True)).to_be_in_viewport()


def test_a_run_too_short_for_stars_shows_what_it_can(browser, tmp_path, monkeypatch):
    some = ("figure_2", "figure_15")  # tests/analysis draws the others from such a run.
    monkeypatch.setattr(writing, "FIGURES", [f for f in writing.FIGURES if f in some])
    run = tmp_path / "short"
    run_kimsim("QA20", "grid.dx=4", "run.max_steps=5", "--out", run, "--quiet", check=True)
    assert main(["report", str(run), "--out", str(run / "report")]) == 0
    with opened(browser, run / "report") as page:
        assert loaded_images(page) == ["Figure 2"]
        text = page.inner_text("main")
    assert "Figure 15: no run has formed stars yet" in text
    assert "QA20: unfinished" in text
    assert "Fits" not in text
    assert "–" not in text.partition("Health")[0].partition("Tables")[2]
    assert "nan" not in text.split()


def test_a_new_report_leaves_no_stale_figure_and_keeps_other_files(report, tmp_path, capsys):
    out = shutil.copytree(report, tmp_path / "runs" / "report")
    (out / "notes.txt").write_text("mine")
    unstarted = copy_of_small_run(out.parent)
    for name in ("summary.json", "QA20.hst"):
        (unstarted / name).unlink()
    write_summary(out.parent / "early.json", "QA10", mean={})
    assert main(["report", *map(str, out.parent.iterdir()), "--out", str(out)]) == 0
    said = capsys.readouterr().out
    assert "has no history yet, and is left out" in said
    assert "need a run's folder" in said
    assert not [*out.glob("*.png"), *out.glob("*.pdf")]
    assert (out / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nowhere"], "nowhere: no such folder"),
        (["nowhere.json"], "cannot read nowhere.json"),
        (["site"], "not a run's folder"),
        (["site/index.html"], "not a kimsim summary"),
        (["QA10.json", "--feature", "QA20"], "cannot feature 'QA20'"),
        (["QA10.json", "--observed", "site/index.html"], "index.html"),
        (["QA10.json", "--out", "QA10.json"], "needs a folder"),
        (["QA10.json", "--out", "site"], "no report; use another folder"),
    ],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    write_summary(tmp_path / "QA10.json", "QA10")
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "index.html").write_text("<p>My home page</p>")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    assert main(["report", *words]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before
