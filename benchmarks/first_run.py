"""How soon each example is answered with nothing compiled, by the command and on the page."""

import base64
import io
import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd
import psutil
from playwright.sync_api import sync_playwright

from benchmarks.harness import Options, number, verdict
from edsched import problems
from edsched.app.page import WORDING

EDSCHED = (sys.executable, "-m", "edsched")
TARGET = 5  # seconds


def rows(_: Options) -> Iterator[list[str]]:
    subprocess.run([*EDSCHED, "compile"], check=True, capture_output=True)
    for problem in problems.PROBLEMS:
        with _empty_cache() as environment:
            yield _row(problem, "the command", *_by_the_command(problem, environment))
        with _empty_cache() as environment:
            yield _row(problem, "the page", *_on_the_page(problem, environment))
        compiled = _by_the_command(problem, dict(os.environ), "--time-limit", "2")
        yield _row(problem, "once compiled", *compiled)


def _row(problem: str, how: str, objective: float, status: str, seconds: float) -> list[str]:
    figures = [number(objective), "", status, f"{seconds:.2f}", ""]
    return [problem, how, *figures, f"under {TARGET} s", verdict(seconds < TARGET)]


@contextmanager
def _empty_cache() -> Iterator[dict[str, str]]:
    """Afterwards it ends the compilations that are filling this cache in the background."""
    with TemporaryDirectory() as cache:
        yield os.environ | {"NUMBA_CACHE_DIR": cache}
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if process.environ().get("NUMBA_CACHE_DIR") == cache:
                    process.kill()


def _by_the_command(problem: str, environment: dict[str, str], *more: str):
    with TemporaryDirectory() as folder:
        how = {"cwd": folder, "env": environment, "check": True, "capture_output": True}
        subprocess.run([*EDSCHED, "example", problem, "example.xlsx"], **how)
        started = time.perf_counter()
        subprocess.run([*EDSCHED, "solve", problem, "example.xlsx", *more], **how)
        seconds = time.perf_counter() - started
        summary = json.loads(Path(folder, "results", "summary.json").read_text("utf-8"))
    return summary["objective"], summary["status"], seconds


def _on_the_page(problem: str, environment: dict[str, str]):
    server = subprocess.Popen([*EDSCHED, "app"], env=environment, stdout=subprocess.PIPE, text=True)
    with server, sync_playwright() as playwright:
        try:
            tab = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
            tab.goto(server.stdout.readline().split()[-1])
            tab.get_by_label("Problem").select_option(label=WORDING[problem].title)
            tab.locator(f"[download='{problem}-example.xlsx']").wait_for()
            started = time.perf_counter()
            tab.get_by_role("button", name="Try the example").click()
            status = tab.frame_locator("iframe").locator(".verdict b").inner_text()
            seconds = time.perf_counter() - started
            link = tab.get_by_role("link", name="CSV").get_attribute("href")
        finally:
            server.terminate()
    schedule = pd.read_csv(io.BytesIO(base64.b64decode(link.partition(",")[2])), dtype=str)
    checked = problems.problem(problem).check(problems.example_to_edit(problem), schedule)
    return checked.objective, status.strip(".").lower(), seconds
