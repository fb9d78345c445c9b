"""Finding a table's header row, and which of its titles is which of our columns."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import NamedTuple

from edsched.core.reading import cells, datetimes
from edsched.core.reading.cells import squash, words
from edsched.core.reading.layout import units, unrecognized
from edsched.core.reading.schema import FOR_INFORMATION, REQUIRED, Column, Table
from edsched.core.wording import nearest

Rows = list[tuple[int, list[str]]]  # each with the number that its author sees
ROWS_FOR_A_TITLE = 30
_NEAR_MISS = (
    0.75  # how alike an unknown title must be to count as a misspelling and not as an extra
)
_NEARER_MISS = 0.85  # for synonyms and short names, which are near many words not meant for them
_HOW_TO_MAP = "A table named columns can say what a header means."
_IF_HARMLESS = (
    "If the column does not matter, delete it, or list it in a table named columns with a blank "
    "column."
)
_OF_AN_END = {"up", "till", "until", "thru", "through", "last", "end", "ends", "ending", "finish"}
_OF_AN_ARRIVAL = {"date", "of", "arrival", "visit", "attendance"}
_TURNED_ROUND = re.compile(
    r"(?i)[(\[].*(5\W*(is\W)?(the )?(first|most|high)|1\W*(is\W)?(the )?(last|least|low))"
)


@dataclass(frozen=True, kw_only=True)
class WordedTable(Table):
    """A table whose users title their columns in more ways than synonyms can list.

    Attributes
    ----------
    columns_for
        From a title and its cells, the columns that it may be read as.
    is_a_part
        Whether a title holds only a part of its column, as a surname does.
    doubt
        From an unread title, its cells, the columns that were read and every title, what it may say
        that would change the answer.
    """

    columns_for: Callable[[str, Sequence[str]], list[str]]
    is_a_part: Callable[[str], bool]
    doubt: Callable[[str, Sequence[str], Mapping[str, int], Sequence[str]], str]


class Header(NamedTuple):
    """``helpers`` has the places of titles that complete a column's cells: the weekday for a row
    with no date, the date of an arrival, AM and PM, or a setting's unit. ``suffixes`` has the
    unit that a title gives to its column's bare numbers. ``parts`` are joined to their column's
    cells, as a forename is to a surname."""

    at: int  # among the rows that hold anything
    positions: dict[str, int]
    helpers: list[tuple[str, int]]
    suffixes: dict[str, str]
    mistakes: list[str]
    notes: list[str]
    parts: list[tuple[str, int]]

    def cells(self, row: list[str]) -> dict[str, str]:
        given = {name: row[at] for name, at in self.positions.items() if at < len(row)}
        for name, at in self.parts:
            given[name] = f"{given.get(name, '')} {cell(row, at)}".strip()
        for name, unit in self.suffixes.items():
            given[name] = units.with_suffix(given.get(name, ""), unit)
        for name, at in self.helpers:
            own, other = given.get(name, ""), cell(row, at)
            if name == "day":
                given[name] = own or other
            elif name == "setting":
                given[name] = f"{own} ({other})" if own and other else own
            elif unrecognized.is_half_of_day(other):
                given[name] = datetimes.in_half_of_day(own, other)
            elif other and own and not datetimes.split_moment(own)[0]:
                given[name] = f"{datetimes.without_midnight(other)} {datetimes.tidy_time(own)}"
        return given


def cell(row: Sequence[str], place: int) -> str:
    return row[place] if place < len(row) else ""


def title_rows(above: Rows) -> Rows:
    """The rows above a header, unless they are the title of a schedule that we wrote."""
    return [] if any("edsched check" in row[0] for _, row in above) else list(above)


def spellings(columns: Iterable[Column], renamed: Iterable[str] = ()) -> set[str]:
    """Every title, squashed, that may stand for one of the columns."""
    return set(map(squash, renamed)).union(*(_spellings(c.name, c.also) for c in columns))


@cache
def _spellings(name: str, also: str) -> frozenset[str]:
    return frozenset(map(squash, (name, *also.split())))


def find_header(
    rows: Rows, table: Table, renamed: Mapping[str, str], since: date | None = None
) -> Header | None:
    """The row with the most of our columns. ``renamed`` is the user's map from titles to them.

    With ``since``, the first date of the plan, an unread column that looks like a rule is a
    mistake, unless it holds earlier dates. A history or a schedule has no rules.
    """
    columns = table.columns
    meant = [_meanings(row, columns, renamed) for _, row in rows[:ROWS_FOR_A_TITLE]]
    if not any(meant):
        return None
    at = max(range(len(meant)), key=lambda n: len(meant[n]))
    header, titles = Header(at, {}, [], {}, [], [], []), rows[at][1]
    body = [row for _, row in rows[at + 1 :] if row != titles]
    # A blank column, as a template leaves it, must not hide a filled one that means the same.
    used = {n for row in body for n, text in enumerate(row) if text}
    filled = _meanings([t if n in used else "" for n, t in enumerate(titles)], columns, renamed)
    for name, places in (meant[at] | filled).items():
        header.positions[name] = places[0]
        found = [titles[place] for place in places]
        if len({*map(squash, found)}) < len(found):
            header.mistakes.append(f'the column "{name}" is there twice.')
        elif len(found) > 1:
            header.mistakes.append(
                f'"{found[0]}" and "{found[1]}" could both be "{name}". Give one of them that name.'
            )
        elif squash(found[0]) != squash(name) and found[0].casefold() not in renamed:
            header.notes.append(f'read "{found[0]}" as {name}.')
        if (
            name == "weight"
            and found[0].casefold() not in renamed
            and _is_body_weight(found[0], titles)
        ):
            header.mistakes.append(
                f'"{found[0]}" stands beside a height, so it may be body weight. Ours is the cost '
                "of a minute. Rename one, or list it in a table named columns."
            )
        column = next(column for column in columns if column.name == name)
        _read_remark(header, found[0], column, [cell(row, places[0]) for row in body])
    taken = {place for places in (*meant[at].values(), *filled.values()) for place in places}
    rest = {
        place: [cell(row, place) for row in body]
        for place in sorted((used or {*range(len(titles))}) - taken)
        if (title := cell(titles, place)).casefold() not in renamed
        and not title.endswith(FOR_INFORMATION)
    }
    if isinstance(table, WordedTable):
        _read_by_words(header, titles, rest, table, used)
    _join_up(header, titles, body, rest, columns)
    for names, reason in table.cannot_say:
        for place in [
            n for n in rest if squash(cell(titles, n)) in _spellings(names.split()[0], names)
        ]:
            if any(rest.pop(place)):
                header.mistakes.append(
                    f'"{titles[place]}" is not a column. {reason} {_IF_HARMLESS}'
                )
    absent = [column for column in columns if header.positions.get(column.name) not in used]
    for unknown, column in _near_misses([cell(titles, n) for n in rest], absent).items():
        header.mistakes.append(f'"{unknown}" is not a column. {_hint(unknown, column)}')
        header.positions[column.name] = titles.index(unknown)  # to report its cells' mistakes too
        rest.pop(titles.index(unknown), None)
    unread = {n: cell(titles, n) or f"column {n + 1}" for n in rest}
    lacking = (c for c in columns if c.default is REQUIRED or c.needed)
    for column in (column for column in lacking if column.name not in header.positions):
        hint = f" Is it one of {', '.join(unread.values())}? {_HOW_TO_MAP}" if unread else ""
        header.mistakes.append(f'the column "{column.name}" is missing.{hint}')
    if body and not header.mistakes:
        _question(header, titles, body, rest, table, since)
    for column in (c for c in absent if c.is_a_figure and not header.mistakes):
        header.mistakes.extend(
            f'"{unread[place]}" is not a column. If it is the {column.name}, give it that name. '
            f"{column.doc} {_IF_HARMLESS}"
            for place, texts in rest.items()
            if unrecognized.could_be_a_share(cell(titles, place), texts)
        )
    if unread:
        header.notes.append(f"did not read {', '.join(unread.values())}.")
    return header


def _read_by_words(
    header: Header,
    titles: list[str],
    rest: dict[int, list[str]],
    table: WordedTable,
    used: set[int],
) -> None:
    """Take from ``rest`` the columns whose words say which of ours they are."""
    columns = {column.name: column for column in table.columns}
    for place, texts in list(rest.items()):
        title = cell(titles, place)
        name = next((name for name in table.columns_for(title, texts) if name in columns), None)
        if name is None:
            continue
        if header.positions.get(name) not in used:
            header.positions[name] = place
            _read_remark(header, title, columns[name], texts)
        elif table.is_a_part(title):
            header.parts.append((name, place))
        else:
            continue
        header.notes.append(f'read "{title}" as {name}.')
        del rest[place]


def _join_up(
    header: Header,
    titles: list[str],
    body: list[list[str]],
    rest: dict[int, list[str]],
    columns: Sequence[Column],
) -> None:
    """Take from ``rest`` the columns that complete one of ours."""
    places = header.positions
    times = [column.name for column in columns if column.is_time and column.name in places]
    may_end = "day" in places and "until" in (c.name for c in columns)
    for place, texts in sorted(rest.items(), key=lambda pair: not _are_halves(pair[1])):
        title = cell(titles, place)
        named, beside = {*words(title)}, [n for n in times if places[n] < place or len(times) == 1]
        if beside and _are_halves(texts):
            header.helpers.append((max(beside, key=places.__getitem__), place))
        elif "day" in places and squash(title) in ("day", "weekday"):
            header.helpers.append(("day", place))
        elif "setting" in places and squash(title) in ("unit", "units"):
            header.helpers.append(("setting", place))
        elif "arrival" in places and "date" in named and named <= _OF_AN_ARRIVAL:
            header.helpers.append(("arrival", place))
        elif (
            may_end
            and not any(cell(row, places["until"]) for row in body if "until" in places)
            and named & _OF_AN_END
            and unrecognized.come_after(texts, [cell(row, places["day"]) for row in body])
        ):
            places["until"] = place
            header.notes.append(f'read "{title}" as until, the last day.')
        else:
            continue
        del rest[place]


def _read_remark(header: Header, title: str, column: Column, texts: list[str]) -> None:
    """A unit is read. Any other remark may give the column another sense than ours."""
    if unit := units.suffix(title, column, texts):
        header.suffixes[column.name] = unit
        header.notes.append(f'read the numbers under "{title}" with the unit {unit}.')
    if units.at_odds(title, column) and not meaning(title, [column]):  # by the columns table
        header.mistakes.append(f'"{title}": {_hint(title, column)}')
    if column.parse is cells.triage and _TURNED_ROUND.search(title):
        header.mistakes.append(f'"{title}" has its scale the other way round. {column.doc}')
    elif units.has_another_remark(title):
        header.notes.append(f'in "{title}", did not read the brackets. {column.doc}'.strip())


def _are_halves(texts: list[str]) -> bool:
    return any(texts) and all(unrecognized.is_half_of_day(text) for text in texts if text)


def _question(
    header: Header,
    titles: list[str],
    body: list[list[str]],
    rest: dict[int, list[str]],
    table: Table,
    since: date | None,
) -> None:
    """Refuse the unread columns that could change a row's meaning."""
    given = [header.cells(row) for row in body] if rest else []
    days = [row.get("day", "") for row in given] if "day" in header.positions else None
    times = [row.get(c.name, "") for c in table.columns if c.is_time for row in given]
    groups = [row.get(table.columns[0].name, "") for row in given]
    lacks_dates = bool(times) and not any(datetimes.split_moment(time)[0] for time in times)
    lacks_dates &= "date" not in header.positions
    for place, texts in rest.items():
        title = cell(titles, place)
        label = f'"{title}"' if title else f"column {place + 1}"
        if called_off := unrecognized.calls_off(title, texts):
            header.mistakes.append(
                f'{label} has "{called_off}", and is not a column. Every row counts, so delete '
                f"those that no longer hold. {_IF_HARMLESS}"
            )
        elif what := unrecognized.doubt(title, texts, days, lacks_dates) or (
            table.each_row and unrecognized.doubt_in_orders(title, texts, given)
        ):
            problem = (
                f"{label} could change what a row means, as it has {what}, and is not a column."
            )
            header.mistakes.append(" ".join(filter(None, (problem, table.each_row, _IF_HARMLESS))))
        elif (
            since
            and (
                _is_a_rule(title, titles, table, has_times=bool(times))
                or unrecognized.has_rules(title, texts, groups)
            )
            and not unrecognized.are_before(texts, since)
        ):
            header.mistakes.append(
                f"{label} looks like a rule, and is not a column, so it would not be kept. The "
                f"columns are {', '.join(c.name for c in table.columns)}. {_IF_HARMLESS}"
            )
        elif isinstance(table, WordedTable) and (
            what := table.doubt(title, texts, header.positions, titles)
        ):
            header.mistakes.append(f"{label} is not a column, and may say {what} {_IF_HARMLESS}")


def _is_a_rule(title: str, titles: list[str], table: Table, has_times: bool) -> bool:
    """Not a synonym beside our own name for it, and not a weight beside a height."""
    is_of_the_body = _is_body_weight(title, titles)
    is_a_synonym = squash(title) in spellings(table.columns)
    return unrecognized.is_a_rule(title, has_times) and not (is_of_the_body or is_a_synonym)


def _is_body_weight(title: str, titles: list[str]) -> bool:
    return squash(title) == "weight" and not {"height", "bmi"}.isdisjoint(map(squash, titles))


def _meanings(
    titles: list[str], columns: Sequence[Column], renamed: Mapping[str, str]
) -> dict[str, list[int]]:
    """Each column's places: by the user's map, else by its name, else by a synonym, else by
    either of these in another unit."""

    def rank(title: str, column: Column) -> int | None:
        if title.casefold() in renamed:
            return 0 if renamed[title.casefold()] == column.name else None
        with_remark = squash(re.sub("[()]", " ", title))
        if with_remark != squash(title) and with_remark in known[column.name]:
            return 3
        if units.at_odds(title, column):
            return None
        if squash(title) not in known[column.name]:
            return 5 if units.names_it(title, column) else None
        if (squash(title), column.name) == ("date", "day"):  # beside it, day holds the weekday
            return 1
        if squash(title) == squash(column.name):
            return 2 + bool(re.search(r"[(\[]", title))
        return 4

    known = {column.name: _spellings(column.name, column.also) for column in columns}
    ranks = [(rank(t, c), c.name, n) for c in columns for n, t in enumerate(titles[:200]) if t]
    found: dict[str, list[int]] = {}
    best: dict[str, int] = {}
    used: set[int] = set()
    for level, name, place in sorted(entry for entry in ranks if entry[0] is not None):
        if place not in used and best.setdefault(name, level or 0) == level:
            found.setdefault(name, []).append(place)
            used.add(place)
    return found


def meaning(title: str, columns: Sequence[Column]) -> Column | None:
    """The column, or the setting, that one title stands for."""
    found = _meanings([title], columns, {})
    return next((column for column in columns if column.name in found), None)


def _near_misses(titles: list[str], absent: list[Column]) -> dict[str, Column]:
    found: dict[str, Column] = {}
    for unknown in dict.fromkeys(filter(None, titles)):
        word = squash(unknown)
        left = [c for c in absent if c not in found.values()]
        left = [c for c in left if "kilograms" not in units.at_odds(unknown, c)]
        names = {squash(column.name): column for column in left}
        others = {squash(w): c for c in left for w in c.also.split() if len(w) > 5 or w == word}
        match = nearest(word, [n for n in names if len(n) > 4 or {*n} == {*word}], _NEAR_MISS)
        if match := match or nearest(word, others | names, _NEARER_MISS):
            found[unknown] = (others | names)[match]
    return found


def _hint(unknown: str, column: Column) -> str:
    if units.at_odds(unknown, column):
        return f'Its unit is not that of "{column.name}". {column.doc}'.strip()
    if squash(unknown).startswith(("not", "cannot")):
        return f'There is only its opposite, "{column.name}". {column.doc}'
    hint = f'Did you mean "{column.name}"?'
    if column.default is REQUIRED or column.needed:
        return hint
    return f"{hint} If not, list it in a table named columns, with a blank column."
