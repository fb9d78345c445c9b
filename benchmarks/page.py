"""``python -m benchmarks.page``: the tables and plots of docs/benchmarks.md, from results.csv."""

import re
from pathlib import Path

import pandas as pd

from benchmarks.harness import COLUMNS, verdict
from edsched.core.drawing import style

RESULTS = Path(__file__).with_name("results.csv")
PAGE = RESULTS.parents[1] / "docs" / "benchmarks.md"
# What stands between two such comments is generated. The first names a suite, and picks its cases.
_BLOCK = re.compile(r"(<!-- ([\w-]+): (.*?) -->\n).*?(<!-- end -->)", re.DOTALL)
# A method's marker and colour, the same in every plot. Any other is a simple rule.
_LOOKS = {"auto": ("o", 2), "cp": ("s", 1), "published": ("^", 4), "milp": ("v", 0)}
_LOOKS["idch"] = ("P", 0)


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
        return f"{found[1]}\n{_summary(found[2], rows, found[3])}\n\n{found[4]}"

    return _BLOCK.sub(block, PAGE.read_text("utf-8"))


def write() -> None:
    PAGE.write_text(page := text(), "utf-8", newline="\n")
    for suite in re.findall(r"\(benchmarks/([\w-]+)\.png\)", page):
        (path := PAGE.with_suffix("") / f"{suite}.png").parent.mkdir(exist_ok=True)
        path.write_bytes(_plot(suite, _solves(results()[results()["Suite"] == suite])))


def _solves(rows: pd.DataFrame) -> pd.DataFrame:
    """Each method's last row for a case, which is its longest run."""
    solves = rows[rows["Objective"] != ""]
    solves = solves.assign(name=solves["Method"].str.partition(",")[0] if len(solves) else "")
    return solves.drop_duplicates(["Case", "name"], keep="last")


def _summary(suite: str, rows: pd.DataFrame, cases: str) -> str:
    shown = rows[rows["Case"].str.fullmatch(cases)]
    if len(solves := _solves(shown)):
        cells = solves.assign(cell=solves.apply(_cell, axis=1))
        table = cells.pivot_table("cell", "Case", "name", "first", sort=False).fillna("")
        table = table.reindex(rows["Case"].unique()).dropna()
        table.columns = [name if " " in name else f"`{name}`" for name in table.columns]
    else:
        table = shown.set_index("Case")[["Seconds", "Target"]]
    lines = [["Case", *table.columns], ["---"] * (1 + table.shape[1]), *table.itertuples()]
    parts = ["\n".join(f"| {' | '.join(line)} |" for line in lines)]
    if not shown["Seconds"].any():
        return parts[0]
    if len(solves) and _solves(rows)["Case"].duplicated().any():
        parts.append(f"![Every case of the suite {suite}](benchmarks/{suite}.png)")
    rows = rows if len(solves) else shown
    missed = rows[rows["Met"] == verdict(False)]
    met = f"Targets met: {(rows['Met'] == verdict(True)).sum()} of {(rows['Met'] != '').sum()}."
    met += "".join(f" Missed on {row.Case}: {row.Target}." for row in missed.itertuples())
    return "\n\n".join(parts + [met] * bool(rows["Met"].any()))


def _cell(row: pd.Series) -> str:
    if not row["Seconds"]:
        return row["Objective"]
    seconds = float(row["Seconds"])
    took = f"in {seconds:.{2 if seconds < 1 else 1 if seconds < 10 else 0}f} s"
    if row["Status"] == "optimal":
        return f"**{row['Objective']}** {took}"
    bound = row["Bound"]
    is_bounded = row["name"] == "auto" and bound not in ("", "none", "0")
    return f"{row['Objective']}{f' (≥ {bound})' * is_bounded} {took}"


def _plot(suite: str, solves: pd.DataFrame) -> bytes:
    solves = solves[solves["Case"].isin(solves["Case"][solves["Seconds"] != ""])]
    values = pd.to_numeric(solves["Objective"], errors="coerce")
    best = values.groupby(solves["Case"]).transform("min")
    above = (100 * (values - best) / best).mask(values == best, 0).clip(upper=1000).fillna(3000)
    cases = list(solves["Case"].unique())
    names = [name for name in solves["name"].unique() if name != "best known"]
    with style.figure(9, 1.7 + 0.27 * len(cases)) as figure:
        quality, speed = figure.subplots(1, 2, sharey=True)
        for number, name in enumerate(names):
            own = solves[solves["name"] == name]
            height = own["Case"].map(cases.index) + 0.6 * ((number + 0.5) / len(names) - 0.5)
            marker, colour = _LOOKS.get(name, ("DX*<"[number % 4], 3))
            look = {"marker": marker, "color": style.colour(colour), "s": 28}
            quality.scatter(above[own.index], height, label=name, **look)
            proven = own["Status"] == "optimal"
            speed.scatter(own["Seconds"][proven].astype(float), height[proven], **look)
        quality.set_xscale("symlog", linthresh=1, linscale=0.6)
        quality.set_xticks([0, 1, 10, 100, 1000, 3000], ["0", "1", "10", "100", "1000+", "none"])
        quality.tick_params(axis="x", labelsize=8)
        quality.set(xlim=(-0.2, 5000), xlabel="Above the best found (%)", title="Quality")
        quality.set_yticks(range(len(cases)), cases)
        quality.invert_yaxis()
        speed.set(
            xscale="log", xlim=(0.007, 150), xlabel="Seconds", title="Time to a proof, if any"
        )
        speed.xaxis.set_major_formatter("{x:g}")
        if not (solves["Status"] == "optimal").any():
            speed.text(0.5, 0.5, "Nothing is proven", ha="center", transform=speed.transAxes)
        for axes in (quality, speed):
            axes.grid(axis="y", color="0.92")
            axes.set_axisbelow(True)
        figure.suptitle(f"{suite}: further left is better")
        style.legend(figure, {}, *quality.get_legend_handles_labels())
    return style.png(figure)


if __name__ == "__main__":
    write()
