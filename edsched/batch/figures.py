"""``edsched figures``: run a set of notebooks into one folder, and write its gallery page."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from urllib.parse import quote

from edsched.batch import notebooks
from edsched.batch.execute import Executor, Outcome
from edsched.core import files
from edsched.core.errors import InputError, one_of
from edsched.core.run import cores
from edsched.notebook import PROFILES


def draw(
    wanted: Sequence[str], profile: str, typed: Mapping[str, str], jobs: int, out: Path
) -> Iterator[Outcome]:
    """Each notebook's outcome, as it ends. A failure does not stop the others."""
    if "out" in typed:
        raise InputError("-p out: name the folder with --out.")
    chosen = notebooks.find(wanted)
    given = notebooks.parameters(chosen, typed)
    out = out.expanduser().absolute()
    common = {
        "profile": one_of("profile", typed.get("profile", profile), PROFILES),
        "out": str(out),
    }
    for notebook in chosen:
        if notebook.path.resolve().parent == (out / "executed").resolve():
            raise InputError(f"{notebook.path}: this input would be replaced. Use another --out.")
    files.write_whole(out / "executed" / ".gitignore", "*\n")
    jobs = min(jobs, len(chosen))
    executor = Executor(out / "executed", threads=max(1, cores() // jobs))
    with ThreadPoolExecutor(jobs) as pool:
        running = [
            pool.submit(executor.run, nb, {k: common[k] for k in common if k in nb.defaults} | own)
            for nb, own in zip(chosen, given, strict=True)
        ]
        try:
            for finished in as_completed(running):
                yield finished.result()
        finally:
            executor.stop()
            pool.shutdown(cancel_futures=True)
    _write_gallery(out)


def _write_gallery(out: Path) -> None:
    """A page of every picture in the folder that a notebook drew, from the pictures' own labels."""
    from PIL import Image

    pictures = []
    for path in out.glob("*.png"):
        with suppress(OSError), Image.open(path) as picture:
            if "Study" in (labels := picture.info):
                pictures.append((labels["Study"], int(labels["Order"]), labels["Title"], path.name))
    lines = ["# Gallery", "", "`edsched figures` draws these pictures and writes this page."]
    for study, group in groupby(sorted(pictures), key=lambda picture: picture[0]):
        lines += ["", f"## {study}"]
        if tables := sorted(path.name for path in out.glob(f"{study}-*.csv")):
            lines += ["", "Tables: " + ", ".join(f"[{name}]({quote(name)})" for name in tables)]
        for *_, title, name in group:
            lines += ["", f"![{title}]({quote(name)})"]
    files.write_whole(out / "gallery.md", "\n".join(lines) + "\n")
