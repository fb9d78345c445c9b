"""One look for every figure. Matplotlib is imported only when something is drawn."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from edsched.core import console

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The colours of Okabe and Ito (2008), which people with colour blindness can tell apart.
PALETTE = ("#56B4E9", "#E69F00", "#0072B2", "#CC79A7", "#009E73", "#D55E00", "#F0E442", "#999999")
TRIAGE = {1: "#B2182B", 2: "#EF8A47", 3: "#F7DC6F", 4: "#92C5DE", 5: "#2166AC"}
BREAK = "#6B7785"
DPI = 110
# Matplotlib takes a letter that its own font lacks from the first of these that is installed.
_OTHER_SCRIPTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "Noto Sans Devanagari", "Noto Sans Bengali"),
    *("Noto Sans Tamil", "Noto Sans Thai", "Noto Sans Ethiopic", "Noto Sans Arabic"),
    *("WenQuanYi Zen Hei", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
    *("Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Leelawadee UI", "Arial Unicode MS"),
)


def settings() -> dict[Any, Any]:
    """Matplotlib's settings for our figures."""
    from matplotlib import cycler, font_manager  # type: ignore[attr-defined]

    installed = set(font_manager.get_font_names())
    return {
        "font.family": ["sans-serif", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.spines.right": False,
        "axes.spines.top": False,
        "axes.titlesize": 11,
        "figure.constrained_layout.use": True,
        "figure.titlesize": 13,
        "legend.frameon": False,
    }


@contextmanager
def figure(width: float, height: float, font_points: float | None = None) -> Iterator["Figure"]:
    """A figure, in inches, that pyplot does not hold on to and a notebook can still show."""
    import matplotlib
    from matplotlib.figure import Figure

    look = {**settings(), "text.parse_math": False}  # a $ in a name is a $
    if font_points:
        look.update({"font.size": font_points, "axes.titlesize": font_points + 1})
    with matplotlib.rc_context(look):
        made = Figure(figsize=(width, height))
        made._repr_png_ = _Png(made)  # type: ignore[attr-defined]
        yield made


class _Png:
    def __init__(self, made: "Figure") -> None:
        self._figure = made

    def __call__(self) -> bytes:
        return png(self._figure)


def png(made: "Figure", note: Callable[[str], None] = console.note, /, **labels: str) -> bytes:
    """The picture, with ``labels`` stored in it as text. Letters that no font has are noted."""
    buffer = io.BytesIO()
    metadata = {"Software": None, **labels}
    with warnings.catch_warnings(record=True) as raised:  # one for each letter that is missing
        warnings.simplefilter("always")
        made.savefig(buffer, format="png", dpi=DPI, bbox_inches="tight", metadata=metadata)
    codes = re.findall(r"Glyph (\d+) .*missing", "\n".join(str(w.message) for w in raised))
    if letters := sorted({chr(int(code)) for code in codes}):
        note(
            f"No installed font has {' '.join(letters[:8])}, so a picture shows boxes. The tables "
            "have the names in full. Install a font for them, such as Noto."
        )
    return buffer.getvalue()


def moving_png(frames: Iterable["Figure"], **labels: str) -> bytes:
    """An animated PNG of four frames a second. A frame stores only what it changes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image, PngImagePlugin

    pictures = []
    for frame in frames:
        pixels, size = FigureCanvasAgg(frame).print_to_buffer()
        pictures.append(Image.frombytes("RGBA", size, pixels).convert("RGB"))
    unchanged = 48  # the colour after the palette's last, which is transparent
    some = np.vstack([np.asarray(p) for p in pictures[:: 1 + len(pictures) // 12]])
    rounded = Image.fromarray(some // 8 * 8 + 7)  # Pillow cannot tell closer colours apart
    by_count = sorted(rounded.getcolors(some.size) or [], reverse=True)
    palette = Image.new("P", (1, 1))  # of the commonest colours, so that flat areas keep theirs
    palette.putpalette(np.array([colour for _, colour in by_count[:unchanged]], np.uint8).tobytes())
    whole = np.array([p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures])
    changes = [whole[0], *np.where(whole[1:] == whole[:-1], unchanged, whole[1:])]
    first, *rest = (Image.fromarray(change) for change in changes)
    for picture in (first, *rest):
        picture.putpalette([*(palette.getpalette() or [])[: 3 * unchanged], 255, 0, 255])
    texts = PngImagePlugin.PngInfo()
    for key, text in labels.items():
        texts.add_text(key, text)
    playing = {"duration": 250, "blend": PngImagePlugin.Blend.OP_OVER, "transparency": unchanged}
    buffer = io.BytesIO()
    first.save(buffer, "png", append_images=rest, pnginfo=texts, **playing)
    return buffer.getvalue()


def colour(number: int) -> str:
    """Every second round of the palette is paler."""
    rounds, place = divmod(number, len(PALETTE))
    return paler(PALETTE[place]) if rounds % 2 else PALETTE[place]


def paler(shade: str) -> str:
    """Halfway from a #RRGGBB colour to white, so that black text can stand on it."""
    return "#" + "".join(f"{(part + 255) // 2:02X}" for part in bytes.fromhex(shade[1:]))


def boxes(
    axes: Any,
    places: Sequence[tuple[float, float, float, float]],
    colours: Sequence[str],
    **look: Any,
) -> None:
    """Rectangles at (x, y, width, height), as one artist however many there are."""
    from matplotlib.collections import PolyCollection

    x, y, w, h = np.array(places, float).reshape(-1, 4).T
    corners: Any = np.array([[x, x + w, x + w, x], [y, y, y + h, y + h]]).T
    axes.add_collection(PolyCollection(corners, facecolors=colours, **look))


def label(axes: Any, x: float, y: float, text: str, on: str, **look: Any) -> None:
    """Small centred text, black or white to suit the colour that it stands on."""
    from matplotlib.colors import to_rgb

    red, green, blue = to_rgb(on)
    ink = "black" if 0.299 * red + 0.587 * green + 0.114 * blue > 0.5 else "white"
    look = {"fontsize": 7.5} | look
    axes.text(x, y, text, ha="center", va="center", color=ink, in_layout=False, **look)


def legend(
    made: "Figure",
    colours: Mapping[str, str],
    handles: Sequence[Any] = (),
    names: Sequence[str] = (),
) -> None:
    """A key below the figure: a patch for each colour, then any other artists."""
    from matplotlib.patches import Patch

    names = [*colours, *names]
    made.legend(
        [*(Patch(color=shade) for shade in colours.values()), *handles],
        names,
        loc="outside lower center",
        ncols=min(len(names), max(1, int(made.get_figwidth() / 1.45))),
        fontsize=9,
    )
