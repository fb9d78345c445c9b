"""Finding a table's header row, and which of its titles is which of our columns."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from itertools import chain, product

from edsched.core.reading import cells, datetimes
from edsched.core.reading.cells import squash, words
from edsched.core.reading.layout import units, unrecognized
from edsched.core.reading.schema import FOR_INFORMATION, Column, Table
from edsched.core.wording import nearest

Rows = list[tuple[int, list[str]]]  # each with the number that its author sees
ROWS_FOR_A_TITLE = 30
_NEAR_MISS = 0.75  # how alike an unknown title must be to count as a misspelling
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
) -> "Header | None":
    """The row with the most of our columns. ``renamed`` is the user's map from titles to them.

    With ``since``, the first date of the plan, an unread column that looks like a rule is a
    mistake, unless it holds earlier dates. A history or a schedule has no rules.
    """
    counts = [len(_meanings(row, table.columns, renamed)) for _, row in rows[:ROWS_FOR_A_TITLE]]
    return Header(rows, counts.index(max(counts)), table, renamed, since) if any(counts) else None


class Header:
    """A header row. Each step in making it takes the columns that it understands from ``unread``.

    Attributes
    ----------
    at
        Its place among the rows that hold anything.
    positions
        The place of each of our columns.
    unread
        By place, the cells of the columns that are none of ours.
    helpers
        The places that complete a column's cells: the weekday for a row with no date, the date of
        an arrival, AM and PM, or a setting's unit.
    parts
        The places that are joined to a column's cells, as a forename is to a surname.
    suffixes
        The unit that a title gives to its column's bare numbers.
    """

    def __init__(
        self, rows: Rows, at: int, table: Table, renamed: Mapping[str, str], since: date | None
    ) -> None:
        self.at, self.table, self.titles = at, table, rows[at][1]
        self.positions: dict[str, int] = {}
        self.unread: dict[int, list[str]] = {}
        self.helpers: list[tuple[str, int]] = []
        self.parts: list[tuple[str, int]] = []
        self.suffixes: dict[str, str] = {}
        self.mistakes: list[str] = []
        self.notes: list[str] = []
        self._columns = {column.name: column for column in table.columns}
        self._body = [row for _, row in rows[at + 1 :] if row != self.titles]
        self._filled = {place for row in self._body for place, text in enumerate(row) if text}
        self._match_titles(renamed)
        if isinstance(table, WordedTable):
            self._match_words(table)
        self._find_helpers()
        self._refuse_what_cannot_be_said()
        absent = [c for c in table.columns if self.positions.get(c.name) not in self._filled]
        self._report_missing(absent)
        if self._body and self.unread and not self.mistakes:
            self._question_unread(since)
        for column in absent:
            if column.is_a_figure and not self.mistakes:
                self._question_figures(column)
        if self.unread:
            self.notes.append(f"did not read {', '.join(map(self.title, self.unread))}.")

    def title(self, place: int) -> str:
        return cell(self.titles, place) or f"column {place + 1}"

    def cells(self, row: list[str]) -> dict[str, str]:
        """A row's text for each of our columns."""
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

    def _texts(self, place: int) -> list[str]:
        return [cell(row, place) for row in self._body]

    def _match_titles(self, renamed: Mapping[str, str]) -> None:
        """A blank column, as a template leaves it, must not hide a filled one of that meaning."""
        filled = [title if n in self._filled else "" for n, title in enumerate(self.titles)]
        of_all = _meanings(self.titles, self.table.columns, renamed)
        of_filled = _meanings(filled, self.table.columns, renamed)
        for name, places in (of_all | of_filled).items():
            title, *others = (self.titles[place] for place in places)
            is_mapped = title.casefold() in renamed
            if len({*map(squash, [title, *others])}) < len(places):
                self.mistakes.append(f'the column "{name}" is there twice.')
            elif others:
                both = f'"{title}" and "{others[0]}" could both be "{name}".'
                self.mistakes.append(f"{both} Give one of them that name.")
            elif squash(title) != squash(name) and not is_mapped:
                self.notes.append(f'read "{title}" as {name}.')
            if name == "weight" and not is_mapped and _is_body_weight(title, self.titles):
                self.mistakes.append(
                    f'"{title}" stands beside a height, so it may be body weight. Ours is the cost '
                    "of a minute. Rename one, or list it in a table named columns."
                )
            self._take(places[0], self._columns[name])
        taken = {*chain(*of_all.values(), *of_filled.values())}
        for place in sorted(self._filled or range(len(self.titles))):
            title = cell(self.titles, place)
            is_set_aside = title.casefold() in renamed or title.endswith(FOR_INFORMATION)
            if place not in taken and not is_set_aside:
                self.unread[place] = self._texts(place)

    def _take(self, place: int, column: Column) -> None:
        """A unit in the title is read. Any other remark may give the column another sense."""
        self.positions[column.name] = place
        title = cell(self.titles, place)
        if unit := units.suffix(title, column, self._texts(place)):
            self.suffixes[column.name] = unit
            self.notes.append(f'read the numbers under "{title}" with the unit {unit}.')
        if units.at_odds(title, column) and not meaning(title, [column]):  # by the columns table
            self.mistakes.append(f'"{title}": {_hint(title, column)}')
        if column.parse is cells.triage and _TURNED_ROUND.search(title):
            self.mistakes.append(f'"{title}" has its scale the other way round. {column.doc}')
        elif units.has_another_remark(title):
            self.notes.append(f'in "{title}", did not read the brackets. {column.doc}'.strip())

    def _match_words(self, table: WordedTable) -> None:
        """Take the columns whose words say which of ours they are."""
        for place, texts in list(self.unread.items()):
            title = cell(self.titles, place)
            names = [name for name in table.columns_for(title, texts) if name in self._columns]
            if names and self.positions.get(names[0]) not in self._filled:
                self._take(place, self._columns[names[0]])
            elif names and table.is_a_part(title):
                self.parts.append((names[0], place))
            else:
                continue
            self.notes.append(f'read "{title}" as {names[0]}.')
            del self.unread[place]

    def _find_helpers(self) -> None:
        """Take the columns that complete one of ours."""
        places = self.positions
        times = [c.name for c in self.table.columns if c.is_time and c.name in places]
        for place, texts in sorted(self.unread.items(), key=lambda pair: not _are_halves(pair[1])):
            title = cell(self.titles, place)
            named = {*words(title)}
            beside = [name for name in times if places[name] < place or len(times) == 1]
            if beside and _are_halves(texts):
                self.helpers.append((max(beside, key=places.__getitem__), place))
            elif "day" in places and squash(title) in ("day", "weekday"):
                self.helpers.append(("day", place))
            elif "setting" in places and squash(title) in ("unit", "units"):
                self.helpers.append(("setting", place))
            elif "arrival" in places and "date" in named and named <= _OF_AN_ARRIVAL:
                self.helpers.append(("arrival", place))
            elif (
                "day" in places
                and "until" in self._columns
                and places.get("until") not in self._filled
                and named & _OF_AN_END
                and unrecognized.come_after(texts, self._texts(places["day"]))
            ):
                places["until"] = place
                self.notes.append(f'read "{title}" as until, the last day.')
            else:
                continue
            del self.unread[place]

    def _refuse_what_cannot_be_said(self) -> None:
        for (names, reason), place in product(self.table.cannot_say, list(self.unread)):
            title = cell(self.titles, place)
            if squash(title) in map(squash, names.split()) and any(self.unread.pop(place, ())):
                self.mistakes.append(f'"{title}" is not a column. {reason} {_IF_HARMLESS}')

    def _report_missing(self, absent: list[Column]) -> None:
        unknown = [cell(self.titles, place) for place in self.unread]
        for title, column in _near_misses(unknown, absent).items():
            self.mistakes.append(f'"{title}" is not a column. {_hint(title, column)}')
            self.positions[column.name] = self.titles.index(title)  # to report its cells too
            self.unread.pop(self.titles.index(title), None)
        others = ", ".join(map(self.title, self.unread))
        hint = f" Is it one of {others}? {_HOW_TO_MAP}" if others else ""
        for column in self.table.columns:
            if column.must_be_there and column.name not in self.positions:
                self.mistakes.append(f'the column "{column.name}" is missing.{hint}')

    def _question_figures(self, column: Column) -> None:
        for place, texts in self.unread.items():
            if unrecognized.could_be_a_share(cell(self.titles, place), texts):
                self.mistakes.append(
                    f'"{self.title(place)}" is not a column. If it is the {column.name}, give it '
                    f"that name. {column.doc} {_IF_HARMLESS}"
                )

    def _question_unread(self, since: date | None) -> None:
        """Refuse the unread columns that could change a row's meaning."""
        table, given = self.table, [self.cells(row) for row in self._body]
        days = [row.get("day", "") for row in given] if "day" in self.positions else None
        times = [row.get(c.name, "") for c in table.columns if c.is_time for row in given]
        groups = [row.get(table.columns[0].name, "") for row in given]
        has_dates = "date" in self.positions or any(datetimes.split_moment(t)[0] for t in times)
        for place, texts in self.unread.items():
            title = cell(self.titles, place)
            what = unrecognized.doubt(title, texts, days, bool(times) and not has_dates)
            if table.each_row and not what:
                what = unrecognized.doubt_in_orders(title, texts, given)
            is_a_rule = self._names_a_rule(title, has_times=bool(times))
            is_a_rule = is_a_rule or unrecognized.has_rules(title, texts, groups)
            if called_off := unrecognized.calls_off(title, texts):
                problem = (
                    f'has "{called_off}", and is not a column. Every row counts, so delete those '
                    "that no longer hold."
                )
            elif what:
                problem = f"could change what a row means, as it has {what}, and is not a column."
                problem = f"{problem} {table.each_row}".strip()
            elif since and is_a_rule and not unrecognized.are_before(texts, since):
                problem = (
                    "looks like a rule, and is not a column, so it would not be kept. The columns "
                    f"are {', '.join(self._columns)}."
                )
            elif isinstance(table, WordedTable):
                what = table.doubt(title, texts, self.positions, self.titles)
                problem = f"is not a column, and may say {what}" if what else ""
            else:
                problem = ""
            if problem:
                label = f'"{title}"' if title else self.title(place)
                self.mistakes.append(f"{label} {problem} {_IF_HARMLESS}")

    def _names_a_rule(self, title: str, has_times: bool) -> bool:
        """A synonym beside our own name for it does not, nor does a weight beside a height."""
        if _is_body_weight(title, self.titles) or squash(title) in spellings(self.table.columns):
            return False
        return unrecognized.is_a_rule(title, has_times)


def _are_halves(texts: list[str]) -> bool:
    return any(texts) and all(unrecognized.is_half_of_day(text) for text in texts if text)


def _is_body_weight(title: str, titles: list[str]) -> bool:
    return squash(title) == "weight" and not {"height", "bmi"}.isdisjoint(map(squash, titles))


def _meanings(
    titles: list[str], columns: Sequence[Column], renamed: Mapping[str, str]
) -> dict[str, list[int]]:
    """Each column's places. The lowest rank wins: the user's map, then the column's name, then a
    synonym, and then either of these in another unit."""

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
            return 3 if re.search(r"[(\[]", title) else 2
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
    if column.must_be_there:
        return hint
    return f"{hint} If not, list it in a table named columns, with a blank column."
