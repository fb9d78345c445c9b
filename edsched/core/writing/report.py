"""report.html: one file, with its pictures inside it and no script."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from importlib import resources
from typing import Any

import jinja2
import pandas as pd

from edsched.core.drawing import style
from edsched.core.reading import schema
from edsched.core.result import Result
from edsched.core.writing import presentation
from edsched.core.writing.presentation import Presentation


def page(
    shown: Presentation | None,
    pictures: Sequence[tuple[str, bytes]],
    result: Result,
    summary: Mapping[str, Any],
) -> str:
    """``pictures`` are PNG files with their captions. With no schedule, ``shown`` is None."""
    source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    labels = shown.labels if shown else {}
    return template.render(
        title=shown.title if shown else f"No {summary['problem']} schedule",
        result=result,
        summary=summary,
        verdict=presentation.verdict(result, labels),
        figures=presentation.key_figures(result, labels) if shown else {},
        remarks=presentation.remarks(result),
        pictures=[(caption, b64encode(png).decode()) for caption, png in pictures],
        opening=_laid_out(shown.opening if shown else {}),
        schedule=_laid_out({"schedule": shown.sheet} if shown else {}),
        tables=_laid_out(shown.tables if shown else {}),
        captions=shown.captions if shown else {},
        colours={text: style.paler(c) for text, c in shown.colours.items()} if shown else {},
        is_grid=shown and shown.is_grid,
    )


def _laid_out(tables: Mapping[str, pd.DataFrame]) -> list[tuple[str, list[str], list[list[Any]]]]:
    """Each table's name, header and rows."""
    laid_out = []
    for name, table in tables.items():
        header = [str(column).removesuffix(schema.FOR_INFORMATION) for column in table]
        laid_out.append((name, header, presentation.cells_of(table)))
    return laid_out
