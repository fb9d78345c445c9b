"""The browser's own file field, as a widget.

That of ipywidgets takes no dropped file, and sends a file of any size before it can be refused.
"""

from collections.abc import Callable
from pathlib import PureWindowsPath
from typing import Any

import anywidget
import traitlets

from edsched.app.desk import Files
from edsched.core import limits


class FileField(anywidget.AnyWidget):
    """``on_files`` is given a function that returns the files, or refuses them for their size."""

    label = traitlets.Unicode().tag(sync=True)
    disabled = traitlets.Bool().tag(sync=True)
    most_bytes = traitlets.Int(limits.FILE_BYTES).tag(sync=True)
    _esm = """
    function render({ model, el }) {
      el.innerHTML = '<label class="drop"><span></span><input type="file" multiple></label>';
      el.querySelector("span").textContent = model.get("label");
      const input = el.querySelector("input");

      async function send(files) {
        if (input.disabled || !files.length) return;
        const size = files.reduce((sum, file) => sum + file.size, 0);
        const allowed = size <= model.get("most_bytes") ? files : [];
        const contents = await Promise.all(allowed.map((file) => file.arrayBuffer()));
        model.send({ names: files.map((file) => file.name), size }, undefined, contents);
        input.value = "";  // so that the same file can be chosen again, once it is mended
      }

      input.onchange = () => send([...input.files]);
      el.ondragover = (event) => event.preventDefault();
      el.ondrop = (event) => { event.preventDefault(); send([...event.dataTransfer.files]); };
      model.on("change:disabled", () => { input.disabled = model.get("disabled"); });
    }
    export default { render };
    """

    def __init__(self, label: str, on_files: Callable[[Callable[[], Files]], None]) -> None:
        super().__init__(label=label)
        self.on_msg(lambda _, about, contents: on_files(lambda: _files(about, contents)))


def _files(about: dict[str, Any], contents: list[memoryview]) -> Files:
    names = [PureWindowsPath(name).name for name in about["names"]]  # with no folder of any system
    limits.require_file_size(", ".join(names), about["size"])
    return {name: bytes(content) for name, content in zip(names, contents, strict=True)}
