"""``python -m benchmarks.page``: the tables of docs/benchmarks.md, from results.csv."""

import re
from pathlib import Path

import pandas as pd

from benchmarks.harness import COLUMNS

RESULTS = Path(__file__).with_name("results.csv")
PAGE = RESULTS.parents[1] / "docs" / "benchmarks.md"
# What stands between two such comments is generated. The first names a suite, and picks its cases.
_BLOCK = re.compile(r"(<!-- ([\w-]+): (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def results() -> pd.DataFrame:
    return pd.read_csv(RESULTS, dtype=str, keep_default_na=False)


def save(suite: str, rows: list[list[str]]) -> None:
    """A case that was not run, for want of outside data, keeps its rows."""
    old, new = results(), pd.DataFrame(rows, columns=COLUMNS).assign(Suite=suite)
    is_complete = new["Case"].nunique() >= old["Case"][old["Suite"] == suite].nunique()
    replaced = (old["Suite"] == suite) & (old["Case"].isin(new["Case"]) | is_complete)
    pd.concat([old[~replaced], new]).to_csv(RESULTS, index=False, lineterminator="\n")
    write()


def text() -> str:
    def block(found: re.Match[str]) -> str:
        rows = results().query("Suite == @suite", local_dict={"suite": found[2]})
        return f"{found[1]}\n{_table(rows, found[3])}\n{found[4]}"

    return _BLOCK.sub(block, PAGE.read_text("utf-8"))


def write() -> None:
    PAGE.write_text(text(), "utf-8", newline="\n")


def _solves(rows: pd.DataFrame) -> pd.DataFrame:
    """Each method's last row for a case, which is its longest run."""
    solves = rows[rows["Objective"] != ""]
    solves = solves.assign(name=solves["Method"].str.partition(",")[0] if len(solves) else "")
    return solves.drop_duplicates(["Case", "name"], keep="last")


def _table(rows: pd.DataFrame, cases: str) -> str:
    """In Markdown: a row for each of the cases, and a column for each method."""
    solves = _solves(rows[rows["Case"].str.fullmatch(cases)])
    cells = solves.assign(cell=solves.apply(_cell, axis=1))
    table = cells.pivot_table("cell", "Case", "name", "first", sort=False).fillna("")
    table = table.reindex(rows["Case"].unique()).dropna()
    table.columns = [name if " " in name else f"`{name}`" for name in table.columns]
    lines = [["Case", *table.columns], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(row: pd.Series) -> str:
    if not row["Seconds"]:
        return row["Objective"]
    seconds = float(row["Seconds"])
    took = f"in {seconds:.{2 if seconds < 1 else 1 if seconds < 10 else 0}f} s"
    if row["Status"] == "optimal":
        return f"**{row['Objective']}** {took}"
    bound = row["Bound"]
    is_bounded = row["name"] == "auto" and bound not in ("", "none", "0")
    return f"{row['Objective']}{f' (≥ {bound})' if is_bounded else ''} {took}"


if __name__ == "__main__":
    write()
