"""The page that shows a folder's figures, and maps the papers' tables and figures to them."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from urllib.parse import quote

import pandas as pd
from PIL import Image

from edsched.core import bundled
from edsched.core.writing.folder import Folder


def write(out: Path) -> None:
    """Every picture in the folder that a notebook drew, from the pictures' own labels."""
    order = [
        path.stem.partition("-")[2]
        for path in sorted(bundled.folder_of("notebooks").glob("*.ipynb"))
    ]
    pictures = []
    for path in out.glob("*.png"):
        with suppress(OSError), Image.open(path) as picture:
            labels = picture.info
            if study := labels.get("Study"):
                place = order.index(study) if study in order else len(order)
                pictures.append((place, study, int(labels["Order"]), labels["Title"], path.name))
    lines = ["# Gallery", "", "`edsched figures` draws these pictures and writes this page."]
    for study, group in groupby(sorted(pictures), key=lambda picture: picture[1]):
        lines += ["", f"## {study}", *_from_the_paper(out, study)]
        if tables := sorted(path.name for path in out.glob(f"{study}-*.csv")):
            lines += ["", "Tables: " + ", ".join(map(_link, tables))]
        for *_, title, name in group:
            lines += ["", f"![{title}]({quote(name)})"]
    Folder(out).save("gallery.md", "\n".join(lines) + "\n")


def _link(name: str) -> str:
    return f"[{name}]({quote(name)})"


def _from_the_paper(out: Path, study: str) -> Iterator[str]:
    contents = pd.read_csv(
        bundled.folder_of("data") / "papers" / "contents.csv", keep_default_na=False
    )
    rows = contents[contents["study"] == study]
    if len(rows):
        yield from ("", "| In the paper | It shows | Ours | Remark |", "|---|---|---|---|")
    for _, item, shows, ours, remark in rows.to_numpy():
        names = [name for end in ours.split() if (out / (name := f"{study}-{end}")).exists()]
        yield f"| {item} | {shows} | {', '.join(map(_link, names))} | {remark} |"
