"""A notebook that runs on someone's own data writes only where git ignores it."""

import shutil
import subprocess
from pathlib import Path

import nbformat
import pytest

from book import outputs
from edsched.core.bundled import folder_of


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_git_sees_nothing_of_a_run_on_own_data(edsched):
    def seen_by_git():
        status = ["git", "status", "--porcelain", "--untracked-files=all"]
        return subprocess.run(status, capture_output=True, check=True).stdout

    subprocess.run(["git", "init", "--quiet"], check=True)
    edsched("example", "theatre", "monday.xlsx", "--name", "d1-makespan")
    Path("figures").mkdir()
    Path("figures/gallery.md").write_text("# Gallery", "utf-8")
    before = seen_by_git()
    ran = edsched("figures", "your-data", "--profile", "smoke", "-p", "path", "monday.xlsx")
    assert ran.exit_code == 0 and seen_by_git() == before
    assert Path("figures/gallery.md").read_text("utf-8") == "# Gallery"
    assert Path("figures/own-data/your-data-schedule.png").exists()
    assert Path("results/schedule.xlsx").exists()

    clone = Path(shutil.copy(folder_of("notebooks") / "08-your-data.ipynb", "."))
    committed = clone.read_bytes()
    executed = Path("figures/own-data/executed/08-your-data.ipynb")
    outputs.store(clone, executed)
    assert clone.read_bytes() == committed
    noted = nbformat.read(executed, as_version=4).metadata["papermill"]["parameters"]
    assert (noted["profile"], noted["path"]) == ("smoke", "monday.xlsx")
