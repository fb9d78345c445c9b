"""``edsched figures``: run a set of notebooks into one folder, and write the pages about it."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from edsched.batch import gallery, notebooks
from edsched.batch.cpu_shares import equal_shares, side_by_side
from edsched.batch.execute import Executor, Outcome
from edsched.core import files
from edsched.core.errors import InputError, one_of
from edsched.notebook import PROFILES
from edsched.replication import page

_NEVER_PATHS = ("problem", "example", "method", "solver", "profile", "results")


def has_own_data(typed: Mapping[str, str]) -> bool:
    """Whether a parameter names a file or a folder."""
    texts = (text for name, text in typed.items() if text and name not in _NEVER_PATHS)
    return any(os.path.exists(Path(text).expanduser()) for text in texts)  # noqa: PTH110


def draw(
    wanted: Sequence[str], profile: str, typed: Mapping[str, str], jobs: int, out: Path
) -> Iterator[Outcome]:
    """Each notebook's outcome, as it ends. A failure does not stop the others."""
    if "out" in typed:
        raise InputError("-p out: name the folder with --out.")
    chosen = notebooks.find(wanted, sequels=not has_own_data(typed))
    given = notebooks.parameters(chosen, typed)
    out = out.expanduser().absolute()
    common = {
        "profile": one_of("profile", typed.get("profile", profile), PROFILES),
        "out": str(out),
    }
    for notebook in chosen:
        if notebook.path.resolve().parent == (out / "executed").resolve():
            raise InputError(f"{notebook.path}: this input would be replaced. Use another --out.")
    files.require_writable(out)
    files.write_whole(out / "executed" / ".gitignore", "*\n")
    executor = Executor(out / "executed")
    tasks = {
        nb.name: partial(executor.run, nb, {k: common[k] for k in common if k in nb.defaults} | own)
        for nb, own in zip(chosen, given, strict=True)
    }
    with closing(side_by_side(tasks, equal_shares(min(jobs, len(tasks))))) as ended:
        for _, future in ended:
            yield future.result()
    if not has_own_data(typed):
        gallery.write(out)
        page.write(out)
