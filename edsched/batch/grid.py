"""Reading a sweep's GRID.yaml into jobs. Every value is read as typed, never by YAML's guesses."""

import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import nbformat
import yaml

from edsched.batch import notebooks
from edsched.batch.job import Job
from edsched.batch.notebooks import Notebook
from edsched.core import limits
from edsched.core.errors import InputError, suggestion
from edsched.core.sources import read_text

_KEYS = ("notebook", "parameters", "seeds", "files")
_OUTPUTS = ("out", "results")  # parameters that name where a notebook writes
_MOST_RUNS = 100_000


def read(path: Path, out: Path) -> list[Job]:
    """A job for each combination of parameters and seed. Paths count from the grid's folder."""
    grid = _Grid(path, out)
    notebook = grid.notebook()
    choices = grid.choices(notebook)
    if (runs := math.prod(map(len, choices.values()))) > _MOST_RUNS:
        raise InputError(f"{path}: there are {runs:,} runs, and the limit is {_MOST_RUNS:,}.")
    source = notebook.path.read_bytes()
    common = grid.files() | grid.mentioned_in(notebook)
    jobs = []
    for values in itertools.product(*choices.values()):
        chosen = dict(zip(choices, values, strict=True))
        passed, inputs = (
            chosen | {"out": "."} if "out" in notebook.defaults else dict(chosen),
            dict(common),
        )
        for name, value in (notebook.defaults | chosen).items():
            if name not in _OUTPUTS and (sent := grid.sent(value, inputs)) != value:
                passed[name] = sent
        jobs.append(Job(notebook.name, source, chosen, passed, inputs))
    return jobs


class _Grid:
    def __init__(self, path: Path, out: Path) -> None:
        self.path, self.folder, self.out = path, path.parent, out.resolve()
        self._read: dict[tuple[Path, str], dict[str, bytes]] = {}
        try:
            root = yaml.compose(read_text(path)[0], yaml.BaseLoader)
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            line = f", line {mark.line + 1}" if mark else ""
            raise InputError(
                f"{path}{line}: not YAML: {getattr(error, 'problem', error)}."
            ) from None
        self.entries = self._mapping(root, _KEYS, "key")
        if "notebook" not in self.entries:
            raise InputError(f'{path}: "notebook" is missing. It names the notebook to run.')

    def _at(self, node: Any) -> str:
        return f"{self.path}, line {node.start_mark.line + 1 if node else 1}"

    def _mapping(self, node: Any, known: Iterable[str], what: str) -> dict[str, Any]:
        if not isinstance(node, yaml.MappingNode):
            raise InputError(f"{self._at(node)}: expected lines such as name: value.")
        found, known, mistakes = {}, list(known), []
        for key, value in node.value:
            if (name := self._text(key)) not in known:
                hint = suggestion(name, known) or f" There are: {', '.join(known) or 'none'}."
                mistakes.append(f'{self._at(key)}: "{name}" is not a {what}.{hint}')
            elif name in found:
                mistakes.append(f'{self._at(key)}: "{name}" is there twice.')
            found[name] = value
        if mistakes:
            raise InputError(*mistakes)
        return found

    def _text(self, node: Any) -> str:
        if not isinstance(node, yaml.ScalarNode):
            raise InputError(f"{self._at(node)}: expected one value here.")
        return str(node.value)

    def _each(self, node: Any) -> list[Any]:
        if not (items := node.value if isinstance(node, yaml.SequenceNode) else [node]):
            raise InputError(f"{self._at(node)}: the list is empty.")
        return list(items)

    def notebook(self) -> Notebook:
        name = self._text(node := self.entries["notebook"])
        try:
            found = notebooks.find([str(p) if (p := self.folder / name).is_file() else name])
        except InputError as error:
            raise InputError(f"{self._at(node)}: {error}") from None
        if len(found) > 1:
            raise InputError(
                f'{self._at(node)}: "{name}" could be {" or ".join(n.name for n in found)}.'
            )
        return found[0]

    def choices(self, notebook: Notebook) -> dict[str, list[Any]]:
        """Each parameter's values. The seeds come last, and so change fastest."""
        known, nodes = [name for name in notebook.defaults if name != "out"], {}
        if "parameters" in self.entries:
            nodes = self._mapping(
                self.entries["parameters"], known, f"parameter of {notebook.name}"
            )
        if (seeds := self.entries.get("seeds")) is not None:
            if "seed" in nodes or "seed" not in known:
                problem = (
                    "seed is among the parameters too"
                    if "seed" in nodes
                    else f"{notebook.name} has no parameter seed"
                )
                raise InputError(f"{self._at(seeds)}: {problem}.")
            nodes["seed"] = seeds
        choices = {}
        for name, node in nodes.items():
            values = [self._value(item, name, notebook.defaults[name]) for item in self._each(node)]
            if node is seeds and isinstance(node, yaml.ScalarNode):
                if type(values[0]) is not int or not 0 < values[0] <= _MOST_RUNS:
                    raise InputError(
                        f"{self._at(node)}: seeds is a count, or a list such as [0, 1]."
                    )
                values = list(range(values[0]))
            if len(set(map(repr, values))) < len(values):
                raise InputError(f"{self._at(node)}: {name} has a value twice.")
            choices[name] = values
        return choices

    def _value(self, node: Any, name: str, default: Any) -> Any:
        if isinstance(node, yaml.SequenceNode) and not isinstance(default, str | int | float):
            return [self._value(item, name, next(iter(default or ()), None)) for item in node.value]
        if node.tag.endswith("str") and getattr(node, "style", None) and default is None:
            return self._text(node)  # in quotes
        return notebooks.like(default, f"{self._at(node)}, {name}", self._text(node))

    def files(self) -> dict[str, bytes]:
        inputs: dict[str, bytes] = {}
        for node in self._each(self.entries["files"]) if "files" in self.entries else ():
            if not _is_inside(name := self._text(node)) or not (self.folder / name).exists():
                raise InputError(
                    f'{self._at(node)}: "{name}" is not in or below the grid\'s folder.'
                )
            self.sent(name, inputs)
        return inputs

    def mentioned_in(self, notebook: Notebook) -> dict[str, bytes]:
        """Files that the code names in quotes, and modules beside the notebook that it imports."""
        cells = nbformat.read(notebook.path, as_version=4).cells
        code = [
            c.source
            for c in cells
            if c.cell_type == "code" and "parameters" not in c.metadata.get("tags", [])
        ]
        inputs: dict[str, bytes] = {}
        for text in code:  # grows, as modules are found
            for name in re.findall(r"""["']([^"'\n\0]{1,200})["']""", text):
                if os.path.isfile(self.folder / name):  # noqa: PTH113, as it never raises
                    self.sent(name, inputs)
            for module in re.findall(r"^\s*(?:from|import) (\w+)", text, re.MULTILINE):
                for path in (
                    notebook.path.with_name(f"{module}.py"),
                    notebook.path.with_name(module),
                ):
                    is_code = path.is_file() if path.suffix else (path / "__init__.py").is_file()
                    if (
                        is_code
                        and module != "edsched"
                        and (found := self._contents(path, path.name)).keys() - inputs
                    ):
                        inputs |= found
                        code += [
                            x.decode(errors="replace")
                            for n, x in found.items()
                            if n.endswith(".py")
                        ]
        return inputs

    def sent(self, value: Any, inputs: dict[str, bytes]) -> Any:
        """If a value names a file or a folder, add that to ``inputs``. Return its name there."""
        if isinstance(value, list):
            return [self.sent(item, inputs) for item in value]
        if not isinstance(value, str) or not value.strip("./"):
            return value
        path = self.folder / os.path.expanduser(value)  # noqa: PTH111, as it never raises
        if not os.path.exists(path):  # noqa: PTH110, likewise
            return value
        name = value if _is_inside(value) else "/".join(["outside", *path.resolve().parts[1:]])
        inputs |= self._contents(path, name)
        return name

    def _contents(self, path: Path, name: str) -> dict[str, bytes]:
        if (path, name) not in self._read:
            found = list(self._files_in(path))
            limits.file_size(str(path), sum(file.stat().st_size for file in found))
            self._read[path, name] = {
                Path(name, f.relative_to(path)).as_posix(): f.read_bytes() for f in found
            }
        return self._read[path, name]

    def _files_in(self, path: Path) -> Iterator[Path]:
        if path.is_file():
            yield path
        elif path.is_dir() and path.resolve() != self.out:
            for child in sorted(path.iterdir()):
                if not child.name.startswith((".", "~$", "__pycache__")):
                    yield from self._files_in(child)


def _is_inside(name: str) -> bool:
    return not (Path(name).is_absolute() or name.startswith("~") or ".." in Path(name).parts)
