"""Whether two names that are typed differently may be one person's, or one room's."""

import re

NOBODY = re.compile(r"(?i)\W*(unknown|unassigned|any|tb[acd]|n/?a|none)?\W*")
_TITLES = {"mr", "mrs", "ms", "miss", "mx", "dr", "prof", "professor", "sir"}
_FOR_ROOM = {"theatre", "theater", "th", "t", "or", "ot", "operating", "room", "rm", "no"}


def _parts(name: str) -> set[str]:
    """Its words and its numbers."""
    return {part.lstrip("0") for part in re.findall(r"[^\W\d_]+|\d+", name.casefold())}


def may_be_one_person(one: str, other: str) -> bool:
    """Hale, Mr Hale, Mr J Hale and John Hale may be. Mr Hale and Ms Hale are two."""
    titles = [_parts(name) & _TITLES for name in (one, other)]
    if all(titles) and titles[0].isdisjoint(titles[1]):
        return False
    if re.findall(r"\d+", one) != re.findall(r"\d+", other):
        return False
    shorter, longer = sorted((_parts(name) - _TITLES for name in (one, other)), key=len)
    unmatched = longer - shorter
    return bool(shorter & longer) and all(
        any(word == rest[:1] or rest == word[:1] for rest in unmatched) for word in shorter - longer
    )


def may_be_one_room(one: str, other: str) -> bool:
    """Theatre 1, Th 1 and 1 may be."""
    return _parts(one) - _FOR_ROOM == _parts(other) - _FOR_ROOM
