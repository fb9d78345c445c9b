"""``python -m book.outputs``: put the outputs of ``edsched figures`` into the clone's notebooks."""

import base64
import hashlib
import io
from pathlib import Path
from typing import Any

import nbformat
from PIL import Image

ROOT = Path(__file__).resolve().parents[1]
_USUAL = {"profile", "out"}  # the parameters of make figures
_WIDGET = "application/vnd.jupyter.widget-view+json"
_UNPUBLISHED = "*The result appears here when you run this notebook.*"
_NO_KERNEL = "*The panel appears here when you run this notebook.*"


def code_cells(notebook: Any) -> list[Any]:
    return [
        cell
        for cell in notebook.cells
        if cell.cell_type == "code" and "injected-parameters" not in cell.metadata.get("tags", [])
    ]


def code_hash(notebook: Any) -> str:
    """Of the code alone, so that prose can be edited without running anything."""
    code = "\0".join(cell.source for cell in code_cells(notebook))
    return hashlib.sha256(code.encode()).hexdigest()[:16]


def store(path: Path, executed_path: Path) -> None:
    """Does nothing unless the executed copy has the notebook's present code, and ran to its end.

    A run with parameters of its own may show someone's data, and is never stored.
    """
    notebook, executed = (nbformat.read(p, as_version=4) for p in (path, executed_path))
    ran = code_cells(executed)
    has_ended = all(cell.metadata["papermill"]["status"] == "completed" for cell in ran)
    parameters = executed.metadata["papermill"]["parameters"]
    if code_hash(notebook) != code_hash(executed) or not has_ended or {*parameters} - _USUAL:
        return
    for count, (cell, done) in enumerate(zip(code_cells(notebook), ran, strict=True), 1):
        cell.execution_count, cell.outputs = count, _tidied(done.outputs, count)
        if "unpublished" in cell.metadata.get("tags", []):  # such as a result from Gurobi
            shown = {"text/markdown": _UNPUBLISHED, "text/plain": _UNPUBLISHED}
            cell.outputs = [nbformat.v4.new_output("display_data", shown)]
    notebook.metadata["edsched"] = {
        "outputs_of": code_hash(notebook),
        "profile": parameters["profile"],
    }
    nbformat.write(notebook, path)


def _tidied(outputs: list[Any], count: int) -> list[Any]:
    """Standard error is left out: it speaks of the machine, as when a search is compiled."""
    kept: list[Any] = []
    for output in outputs:
        if output.get("name") == "stderr":
            continue
        if output.output_type == "stream" and kept and kept[-1].output_type == "stream":
            kept[-1].text += output.text
            continue
        if _WIDGET in (data := output.get("data", {})):
            output.data = {"text/markdown": _NO_KERNEL, "text/plain": _NO_KERNEL}
        if "image/png" in data:
            data["image/png"] = _smaller(data["image/png"])
        if "execution_count" in output:
            output.execution_count = count
        kept.append(output)
    return kept


def _smaller(encoded: str) -> str:
    """In 256 colours, a chart looks the same at a third of the size."""
    with Image.open(io.BytesIO(base64.b64decode(encoded))) as picture:
        if picture.mode == "P":
            return encoded
        few = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=0)
    few.save(buffer := io.BytesIO(), "png", optimize=True)
    return base64.b64encode(buffer.getvalue()).decode()


if __name__ == "__main__":
    for own in sorted(ROOT.glob("notebooks/*.ipynb")):
        if (copy := ROOT / "figures" / "executed" / own.name).exists():
            store(own, copy)
