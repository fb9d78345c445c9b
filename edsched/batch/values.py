"""A parameter's value, as typed after ``-p`` or in a grid, read like the parameter's default.

Lists and dicts may be written in Python or in YAML. YAML only splits them, and guesses no types.
"""

import ast
from contextlib import suppress
from typing import Any

import yaml

from edsched.core.errors import InputError

_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def like(default: Any, place: str, text: str) -> Any:
    """A typed value, read as the kind of thing that the default is."""
    if isinstance(default, str):
        return text
    try:
        value = ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        if text.startswith(("[", "{")):
            with suppress(yaml.YAMLError):
                return of_node(default, place, yaml.compose(text, yaml.BaseLoader))
        if text.startswith(("[", "{", "(")) and default is not None:
            raise _unreadable(place, text) from None
        value = None if text == "null" else _WORDS.get(text.casefold(), text)
    return _as_kind_of(default, place, text, value)


def of_node(default: Any, place: str, node: yaml.Node) -> Any:
    """`like`, for a part of a YAML document."""
    if isinstance(node, yaml.ScalarNode):
        if node.value in ("null", "~") and not node.style and not isinstance(default, str):
            return None
        is_quoted = node.style and default is None
        return node.value if is_quoted else like(default, place, node.value)
    if isinstance(default, str | int | float):
        raise InputError(f"{place}: expected one value here.")
    value: Any
    if isinstance(node, yaml.SequenceNode) and not _splits_a_tuple(node):
        example = next(iter(default or ()), None)
        value = [of_node(example, place, item) for item in node.value]
    elif _splits_a_tuple(node) or not any(item.value for _, item in node.value):  # or is a set
        value = _as_python(place, node)
    else:
        keys = default if isinstance(default, dict) else {}
        example = next(iter(keys), None)
        value = {}
        for key, item in node.value:
            name = of_node(example, place, key)
            value[name] = of_node(keys.get(name), place, item)
    return _as_kind_of(default, place, _typed(node), value)


def items(place: str, node: yaml.SequenceNode) -> list[yaml.Node]:
    """A list's items, with each tuple in one piece."""
    if not _splits_a_tuple(node):
        return list(node.value)
    marks = node.start_mark, node.end_mark
    return [
        yaml.ScalarNode("", item, *marks, style='"')
        if isinstance(item, str)
        else yaml.ScalarNode("", repr(item), *marks)
        for item in _as_python(place, node)
    ]


def _splits_a_tuple(node: Any) -> bool:
    """To YAML, ``[(7,15)]`` is a list of ``(7`` and ``15)``."""
    parts = node.value
    if isinstance(node, yaml.MappingNode):
        parts = [part for pair in node.value for part in pair]
    bare = [part.value for part in parts if isinstance(part, yaml.ScalarNode) and not part.style]
    return bool(node.flow_style) and any(text.count("(") != text.count(")") for text in bare)


def _typed(node: Any) -> str:
    return str(node.start_mark.buffer[node.start_mark.pointer : node.end_mark.pointer])


def _as_python(place: str, node: yaml.Node) -> Any:
    try:
        return ast.literal_eval(_typed(node))
    except (ValueError, SyntaxError, TypeError):
        raise _unreadable(place, _typed(node)) from None


def _unreadable(place: str, text: str) -> InputError:
    return InputError(
        f"{place}: {text} cannot be read. Write it as in Python, with words in quotes, such as "
        '[("early", 7), ("late", 15)].'
    )


def _as_kind_of(default: Any, place: str, text: str, value: Any) -> Any:
    if isinstance(default, bool):
        if value not in (True, False):
            raise InputError(f'{place}: "{text}" is neither true nor false.')
        return bool(value)
    if isinstance(default, int | float) and type(value) not in (int, float):
        raise InputError(f'{place}: "{text}" is not a number.')
    if isinstance(default, dict) and not isinstance(value, dict):
        raise InputError(f'{place}: "{text}" is not a dict, such as {default!r}.')
    if isinstance(default, list | tuple | set):
        return type(default)(value if isinstance(value, list | tuple | set) else [value])
    return value
