"""Finding notebooks, and matching what the user typed to their parameters."""

import ast
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from edsched.batch.values import like
from edsched.core import bundled
from edsched.core.errors import InputError
from edsched.core.reading import cells
from edsched.core.wording import suggestion


@dataclass(frozen=True)
class Notebook:
    """A notebook, and the parameters that it declares with their defaults."""

    path: Path
    defaults: dict[str, Any]

    @property
    def name(self) -> str:
        return self.path.stem


class Cell(NamedTuple):
    code: str
    tags: list[str]


def code_cells(source: bytes) -> list[Cell]:
    import nbformat  # slow, and Dask's scheduler does without

    notebook = nbformat.reads(source.decode("utf-8"), as_version=4)
    return [
        Cell(cell.source, cell.metadata.get("tags", []))
        for cell in notebook.cells
        if cell.cell_type == "code"
    ]


def find(wanted: Sequence[str], sequels: bool = False) -> list[Notebook]:
    """Notebooks by file, name, number or word, or all of them.

    The collection is ``./notebooks`` where that holds notebooks of ours, and else the bundled one.
    A chapter's sequel, such as 02b to 02, comes with it if ``sequels`` is true.
    """
    ours = sorted(bundled.folder_of("notebooks").glob("*.ipynb"))
    local = sorted(Path("notebooks").glob("*.ipynb"))
    collection = local if {p.name for p in local} & {p.name for p in ours} else ours
    paths = [path for word in wanted for path in _named(word, collection, sequels)] or collection
    notebooks: dict[str, Path] = {}
    for path in paths:
        if not notebooks.setdefault(path.stem, path).samefile(path):
            raise InputError(f"{notebooks[path.stem]} and {path} have one name. Run them apart.")
    return [Notebook(path, _defaults(path)) for path in notebooks.values()]


def _named(word: str, collection: list[Path], sequels: bool) -> list[Path]:
    if Path(word).is_file():
        return [Path(word)]
    key = cells.fold(word.removesuffix(".ipynb"))
    key = key.zfill(2) if key.isdigit() else key
    found = [path for path in collection if f"_{key}_" in f"_{cells.fold(path.stem)}_"]
    if word.endswith(".ipynb"):
        found = [path for path in found if path.name == word]
    if found:
        starts = tuple(path.stem.partition("-")[0] + "b-" for path in found)
        following = [path for path in collection if path.name.startswith(starts)]
        found = [path for path in found if path not in following]
        return sorted(found + following) if sequels else found
    names = [path.stem for path in collection]
    raise InputError(f'"{word}" is not a notebook file, nor one of {", ".join(names)}.')


def _defaults(path: Path) -> dict[str, Any]:
    try:
        tagged = [c.code for c in code_cells(path.read_bytes()) if "parameters" in c.tags]
        statements = ast.parse(re.sub(r"(?m)^[%!].*", "", tagged[0])).body if tagged else []
    except Exception as error:  # a damaged file can fail in json, nbformat or ast
        raise InputError(f"{path}: cannot be read as a notebook: {error}") from None
    defaults = {}
    for statement in statements:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ):
                try:
                    defaults[name] = ast.literal_eval(value)
                except ValueError:
                    defaults[name] = None
    return defaults


def parameters(notebooks: Sequence[Notebook], typed: Mapping[str, str]) -> list[dict[str, Any]]:
    """For each notebook, the typed values that it has a parameter for, read like its defaults.

    papermill alone would only warn of an unknown name, and would read "false" as a true string.
    """
    known = sorted({name for notebook in notebooks for name in notebook.defaults})
    for name in typed:
        if name not in known:
            raise InputError(
                f'-p: "{name}" is not a parameter.{suggestion(name, known)} '
                f"The parameters are: {', '.join(known) or 'none'}."
            )
    return [
        {n: like(nb.defaults[n], f"-p {n}", text) for n, text in typed.items() if n in nb.defaults}
        for nb in notebooks
    ]
