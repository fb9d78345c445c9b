"""Reading a sweep's GRID.yaml into jobs. Every value is read as typed, never by YAML's guesses."""

import itertools
import json
import math
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from edsched.batch import notebooks, values
from edsched.batch.notebooks import Notebook
from edsched.batch.sweeps.inputs import Inputs
from edsched.batch.sweeps.job import Job
from edsched.core.errors import InputError
from edsched.core.reading.formats.text_files import read_text
from edsched.core.wording import suggestion

_KEYS = ("notebook", "parameters", "seeds", "files")
_OUTPUTS = ("out", "results")  # parameters that name where a notebook writes
_MOST_RUNS = 100_000


def read(path: Path, out: Path) -> list[Job]:
    """A job for each combination of parameters and seed. Paths count from the grid's folder."""
    grid = _Grid(path, out)
    notebook = grid.notebook()
    choices = grid.choices(notebook)
    runs = math.prod(map(len, choices.values()))
    if runs > _MOST_RUNS:
        raise InputError(f"{path}: there are {runs:,} runs, and the limit is {_MOST_RUNS:,}.")
    source = notebook.path.read_bytes()
    common = grid.files(notebook)
    jobs = []
    for combination in itertools.product(*choices.values()):
        chosen = dict(zip(choices, combination, strict=True))
        passed = chosen | {"out": "."} if "out" in notebook.defaults else dict(chosen)
        inputs = dict(common)
        for name, value in (notebook.defaults | chosen).items():
            if name not in _OUTPUTS and (sent := grid.inputs.sent(value, inputs)) != value:
                passed[name] = sent
        recorded = {name: _recorded(value) for name, value in chosen.items()}
        jobs.append(Job(notebook.name, source, recorded, passed, inputs))
    return jobs


class _Grid:
    def __init__(self, path: Path, out: Path) -> None:
        self.path, self.folder, self.inputs = path, path.parent, Inputs(path.parent, out)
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
            name = self._text(key)
            if name not in known:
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
        if not isinstance(node, yaml.SequenceNode):
            return [node]
        if not node.value:
            raise InputError(f"{self._at(node)}: the list is empty.")
        return values.items(self._at(node), node)

    def notebook(self) -> Notebook:
        node = self.entries["notebook"]
        name = self._text(node)
        try:
            own = self.folder / name
            found = notebooks.find([str(own) if own.is_file() else name])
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
            own = [
                values.of_node(notebook.defaults[name], f"{self._at(item)}, {name}", item)
                for item in self._each(node)
            ]
            if node is seeds and isinstance(node, yaml.ScalarNode):
                if type(own[0]) is not int or not 0 < own[0] <= _MOST_RUNS:
                    raise InputError(
                        f"{self._at(node)}: seeds is a count, or a list such as [0, 1]."
                    )
                own = list(range(own[0]))
            if len(set(map(repr, own))) < len(own):
                raise InputError(f"{self._at(node)}: {name} has a value twice.")
            choices[name] = own
        return choices

    def files(self, notebook: Notebook) -> dict[str, bytes]:
        """Each is laid out at its path from the grid, and at its path from the notebook."""
        is_own = (self.folder / self._text(self.entries["notebook"])).is_file()
        folders = [self.folder, notebook.path.parent] if is_own else [self.folder]
        inputs: dict[str, bytes] = {}
        for node in self._each(self.entries["files"]) if "files" in self.entries else ():
            name = self._text(node)
            if Path(name).anchor or name.startswith("~"):
                raise InputError(
                    f'{self._at(node)}: "{name}" is an absolute path. Give it from the grid\'s '
                    "folder, such as ../data/cases.csv, here and in the notebook."
                )
            found = [folder / name for folder in folders if (folder / name).exists()]
            if not found:
                raise InputError(
                    f'{self._at(node)}: "{name}" is no file or folder, from the grid\'s folder.'
                )
            for place in (name, *(os.path.relpath(found[0], folder) for folder in folders)):
                inputs |= self.inputs.contents(found[0], os.path.normpath(place))
        return inputs


def _recorded(value: Any) -> Any:
    """What JSON would change, such as a tuple or a number as a key, is recorded as Python."""
    with suppress(TypeError):
        if json.loads(json.dumps(value)) == value:
            return value
    return repr(value)
