"""Where a plot is drawn: in a figure of its own, or in axes that the caller gives."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from textwrap import fill
from typing import TYPE_CHECKING, Any

from edsched.core.drawing import style

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TITLE_LETTERS_AN_INCH = 14
_KEY_POINTS = 7
_KEY_LETTERS_AN_INCH, _PATCH_LETTERS = 16, 4
_POINTS_BELOW = 42  # for the ticks and the label of the x axis, above the key


class Canvas:
    """A plot's panels, title and key. Given axes get the first panel only."""

    def __init__(self, own: "Figure", given: Any) -> None:
        self._own = own
        self._given = given
        self.figure: Figure = own if given is None else given.figure

    def panels(self, rows: int = 1, columns: int = 1, **layout: Any) -> list[Any]:
        panels = list(self._own.subplots(rows, columns, squeeze=False, **layout).flat)
        return panels if self._given is None else [self._given, *panels[1:]]

    def title(self, text: str) -> None:
        if self._given is None:
            self._own.suptitle(text)
            return
        letters = int(_TITLE_LETTERS_AN_INCH * inches_of(self._given)[0])
        self._given.set_title("", loc="left")
        self._given.set_title(fill(text, max(20, letters)), fontsize=9)

    def key(
        self, colours: Mapping[str, str], handles: Sequence[Any] = (), names: Sequence[str] = ()
    ) -> None:
        """Below the plot: a patch for each colour, then any other artists."""
        from matplotlib.patches import Patch

        if self._given is None:
            style.legend(self._own, colours, handles, names)
            return
        names = [*colours, *names]
        letters = _KEY_LETTERS_AN_INCH * inches_of(self._given)[0]
        self._given.legend(
            [*(Patch(color=shade) for shade in colours.values()), *handles],
            names,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=_POINTS_BELOW / _KEY_POINTS,
            ncols=max(1, int(letters / (_PATCH_LETTERS + max(map(len, names), default=0)))),
            fontsize=_KEY_POINTS,
            columnspacing=1,
        )


@contextmanager
def canvas(width: float, height: float, axes: Any = None) -> Iterator[Canvas]:
    """The size, in inches, is that of a figure of our own."""
    with style.figure(width, height) as own:
        yield Canvas(own, axes)


def inches_of(axes: Any) -> tuple[float, float]:
    """Their width and height, before any layout has moved them."""
    box = axes.get_window_extent()
    return box.width / axes.figure.dpi, box.height / axes.figure.dpi
