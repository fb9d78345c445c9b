"""Executing notebooks with papermill, on this very Python, whatever kernels are registered."""

import logging
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError

from edsched.batch.cpu_shares import CpuShare
from edsched.batch.notebooks import Notebook
from edsched.core.console import NOTE
from edsched.core.writing.folder import Folder
from edsched.notebook import ROWS_VARIABLE

ROWS_FILE = "rows.jsonl"
# Models and simulations make many objects and little garbage, so the collector can run less often.
# The working folder joins the path only after ipykernel has loaded, as in any notebook.
_KERNEL = (
    "import gc, sys; gc.set_threshold(100_000); del sys.path[0]; "
    "from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
_INJECTED = "injected-parameters"


@dataclass(frozen=True)
class Outcome:
    """``cause`` is blank if the notebook ran to its end. ``cell`` and its ``first_line`` are
    those of the failure, if a cell had begun."""

    name: str
    seconds: float
    cause: str = ""
    cell: int | None = None
    first_line: str = ""
    notes: Sequence[str] = ()

    @property
    def where(self) -> str:
        return f"FAILED in cell {self.cell}" if self.cell else "FAILED"

    def __str__(self) -> str:
        if not self.cause:
            return f"{self.name}: done in {self.seconds:.0f} s"
        code = f"{self.first_line}\n  " if self.cell else ""
        return f"{self.name}: {self.where}: {code}{self.cause}"


class Executor:
    """Runs notebooks, from any thread, and keeps each one's executed copy in a folder.

    Parameters
    ----------
    workplace
        The kernel's working folder, if not ours. There is then no HTML and no progress.
    """

    def __init__(self, folder: Path, workplace: Path | None = None) -> None:
        self._folder, self._workplace = Folder(folder), workplace
        self._env = {"EDSCHED_PROGRESS": "0"}
        if workplace:
            self._env[ROWS_VARIABLE] = str(folder / ROWS_FILE)
        logging.getLogger("papermill").setLevel(logging.CRITICAL)  # an Outcome says what failed

    def run(self, notebook: Notebook, parameters: dict[str, Any], share: CpuShare) -> Outcome:
        started = time.perf_counter()
        copy = self._folder.path / f".{notebook.name}.running.ipynb"  # papermill saves as it goes
        try:
            copy.unlink(missing_ok=True)  # of a run that was killed
            trouble = self._execute(notebook, parameters, copy, share)
            if not copy.exists():
                return Outcome(notebook.name, time.perf_counter() - started, trouble)
            executed = nbformat.read(copy, as_version=4)
        finally:
            copy.unlink(missing_ok=True)
        noted = {name: v if isinstance(v, str) else repr(v) for name, v in parameters.items()}
        executed.metadata.setdefault("papermill", {})["parameters"] = noted  # papermill saw none
        self._keep(notebook.name, executed)
        outputs = [output for cell in executed.cells for output in cell.get("outputs", [])]
        if not trouble and any(output.get("ename") == "SystemExit" for output in outputs):
            trouble = "The notebook exited before its end."  # which papermill lets pass
        cell, line = _failed_cell(executed) if trouble else (None, "")
        said = "".join(output.text for output in outputs if output.get("name") == "stderr")
        notes = [text for text in said.splitlines() if text.startswith(NOTE)]
        return Outcome(notebook.name, time.perf_counter() - started, trouble, cell, line, notes)

    def _execute(
        self, notebook: Notebook, parameters: dict[str, Any], copy: Path, share: CpuShare
    ) -> str:
        """What went wrong, if anything did."""
        workplace = self._workplace
        is_watched = not workplace and sys.stderr is not None and sys.stderr.isatty()
        argv = [
            sys.executable,
            "-c",
            _KERNEL,
            "-f",
            "{connection_file}",
            "--log-level=CRITICAL",
        ]
        spec = KernelSpec(argv=argv, env=self._env | share.environment(), language="python")

        class ThisPython(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                # papermill's own cwd would move this whole process, with its other threads.
                await super().start_kernel(**options | {"cwd": workplace})
                share.give_to(getattr(self.provisioner, "process", None))

        try:
            papermill.execute_notebook(
                _with_parameters(notebook, parameters),
                str(copy).replace("{", "{{").replace("}", "}}"),  # papermill fills in {names}
                kernel_name="python3",
                language="python",
                kernel_manager_class=ThisPython,
                progress_bar=is_watched and {"desc": notebook.name, "leave": False},
                start_timeout=120,
            )
        except papermill.PapermillExecutionError as error:
            return f"{error.ename}: {error.evalue}"
        except DeadKernelError:
            return "The kernel died. It may have run out of memory."
        except RuntimeError as error:  # the kernel did not start
            return str(error)
        return ""

    def _keep(self, name: str, executed: Any) -> None:
        self._folder.save(f"{name}.ipynb", nbformat.writes(executed))
        if self._workplace:
            return
        from nbconvert import HTMLExporter  # slow to import, and a sweep does without

        exporter = HTMLExporter()
        exporter.log.setLevel(logging.ERROR)
        page, _ = exporter.from_notebook_node(executed, {"metadata": {"name": name}})
        self._folder.save(f"{name}.html", page)


def _with_parameters(notebook: Notebook, parameters: dict[str, Any]) -> Any:
    """With the cell that papermill would add. Its own turns tuples and dict keys into strings."""
    document = nbformat.v4.upgrade(nbformat.read(notebook.path, as_version=4))
    if parameters:
        cells = [cell for cell in document.cells if _INJECTED not in cell.metadata.get("tags", [])]
        tagged = [
            n for n, cell in enumerate(cells) if "parameters" in cell.metadata.get("tags", [])
        ]
        lines = ["# Parameters", *(f"{name} = {value!r}" for name, value in parameters.items())]
        added = nbformat.v4.new_code_cell("\n".join(lines), metadata={"tags": [_INJECTED]})
        cells.insert(tagged[0] + 1, added)
        document.cells = cells
    return document


def _failed_cell(executed: Any) -> tuple[int | None, str]:
    """The cell that was running last, counted as in the user's own copy, and its first line."""
    added = {_INJECTED, "papermill-error-cell-tag"}
    cells = [cell for cell in executed.cells if not added & set(cell.metadata.get("tags", []))]
    begun = [n for n, c in enumerate(cells) if c.metadata.get("papermill", {}).get("start_time")]
    if not begun:
        return None, ""
    return begun[-1] + 1, cells[begun[-1]].source.strip().partition("\n")[0]
