"""``edsched app`` in Chromium. CI installs it, and elsewhere these tests run if it is there."""

import http.client
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace
from urllib.parse import urlsplit

import openpyxl
import pandas as pd
import psutil
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.helpers import wait_until

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
PATIENCE = 90_000  # milliseconds
needs_chromium = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="no Chromium")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("scratch")
    environment = {**os.environ, "TMPDIR": str(scratch), "EDSCHED_PROGRESS": "1"}
    command = [sys.executable, "-m", "edsched", "app"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            yield SimpleNamespace(address=process.stdout.readline().split()[-1], pid=process.pid)
        finally:
            process.terminate()
    assert process.returncode == 0 and not list(scratch.iterdir())


@pytest.fixture
def open_tab(server):
    """At a tablet's width. No tab may ask any other host for anything."""
    asked = []
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        window = browser.new_context(viewport={"width": 768, "height": 1024})
        window.set_default_timeout(PATIENCE)
        window.on("request", lambda request: asked.append(urlsplit(request.url)))

        def open_one():
            tab = window.new_page()
            tab.goto(server.address)
            return tab

        yield open_one
    assert {url.hostname for url in asked if url.scheme.startswith("http")} == {"127.0.0.1"}


def press(tab, label):
    """By the keyboard."""
    button = tab.get_by_role("button", name=label, exact=True)
    expect(button).to_be_enabled()
    button.press("Enter")


def give(tab, label, path):
    expect(tab.get_by_label(label)).to_be_enabled()
    tab.get_by_label(label).set_input_files(path)


def download(tab, label, path):
    with tab.expect_download() as started:
        tab.get_by_role("link", name=label, exact=True).press("Enter")
    started.value.save_as(path)
    return path


@needs_chromium
def test_a_whole_job(open_tab, tmp_path):
    tab = open_tab()
    ward = download(tab, "Download the example workbook", tmp_path / "ward.xlsx")
    give(tab, "Drop your workbook", ward)
    expect(tab.get_by_text("Read ward.xlsx: 20 nurses")).to_be_visible()
    press(tab, "Solve")
    report = tab.frame_locator("iframe")
    expect(report.get_by_text("Every rule holds")).to_be_visible()
    expect(report.get_by_role("img").first).to_be_visible()
    assert tab.evaluate("document.documentElement.scrollWidth") <= 768
    roster = pd.read_csv(download(tab, "CSV", tmp_path / "roster.csv"))
    nurse, day, _ = roster.query("day == '2027-02-10' and shift == 'E'").iloc[0]

    book = openpyxl.load_workbook(ward)
    book["requests"].append([nurse, day, "sick"])
    book.save(ward)
    give(tab, "Drop your workbook", ward)
    give(tab, "Drop a plan", download(tab, "Workbook", tmp_path / "plan.xlsx"))
    expect(tab.get_by_text("The plan is your plan.xlsx")).to_be_visible()
    press(tab, "Check")
    expect(report.get_by_text("Broken rules")).to_be_visible()

    tab.get_by_label("The time now").fill("2027-02-10 05:00")
    press(tab, "Replan")
    expect(tab.get_by_text("Replan from")).to_be_visible()
    repaired = pd.read_csv(download(tab, "CSV", tmp_path / "repaired.csv"))
    assert repaired.query("nurse == @nurse and day == @day and shift == 'E'").empty
    past = "day < '2027-02-10'"
    assert repaired.query(past).values.tolist() == roster.query(past).values.tolist()


@needs_chromium
def test_bad_files_stop_and_a_second_tab(server, open_tab, tmp_path):
    tab = open_tab()
    tab.get_by_label("Problem").select_option(label="An emergency department's shifts")
    expect(tab.locator("[download='staffing-example.xlsx']")).to_be_visible()
    good = download(tab, "Download the example workbook", tmp_path / "good.xlsx")
    book = openpyxl.load_workbook(good)
    book["arrivals"]["C3"] = "<img src=x>"
    book.save(tmp_path / "bad.xlsx")
    give(tab, "Drop your workbook", tmp_path / "bad.xlsx")
    alert = tab.get_by_role("alert")
    expect(alert).to_contain_text('bad.xlsx, sheet arrivals, row 3, patients: "<img src=x>"')

    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(600_000_000)
    give(tab, "Drop your workbook", tmp_path / "huge.csv")
    expect(alert).to_contain_text("huge.csv: it holds 600 MB")

    give(tab, "Drop your workbook", good)
    expect(tab.get_by_text("Read good.xlsx")).to_be_visible()
    other = open_tab()
    press(other, "Solve")
    expect(other.get_by_role("alert")).to_contain_text("First give your workbook")

    kernels = [one for one in psutil.Process(server.pid).children() if "-f" in one.cmdline()]
    other.goto("about:blank")
    wait_until(lambda: not max(kernels, key=lambda one: one.create_time()).is_running())

    tab.get_by_label("Time limit").fill("3000")
    press(tab, "Solve")
    expect(tab.get_by_text("s, best")).to_be_visible()
    press(tab, "Stop")
    expect(tab.frame_locator("iframe").get_by_text(", interrupted")).to_be_visible()
    expect(tab.get_by_role("link", name="Workbook", exact=True)).to_be_visible()


def test_it_answers_only_this_machine_and_the_token(server):
    address = urlsplit(server.address)

    def status(query, **headers):
        connection = http.client.HTTPConnection(address.netloc)
        no_kernel = "/api/kernels/1-2-3-4-5"
        connection.request("GET", f"{no_kernel}?{query}", headers=headers)
        return connection.getresponse().status

    assert status(address.query) == 404
    assert status("") == status("token=wrong") == 403
    assert status(address.query, Host=f"hospital.example:{address.port}") == 403
    assert status(address.query, Origin="http://127.0.0.1:1") == 403
    sockets = psutil.Process(server.pid).net_connections()
    assert {one.laddr.ip for one in sockets if one.status == "LISTEN"} == {"127.0.0.1"}
