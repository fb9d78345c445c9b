"""The page that gathers the notebooks' verdicts on the papers' claims."""

from pathlib import Path

import pandas as pd

from edsched.core import bundled
from edsched.core.writing.folder import Folder

_PAPERS = {
    "rostering": "Rostering: Trilling, Guinet and Le Magny (2006)",
    "dual-resource": "Dual-resource: Florencia and others",
    "pathways": "Pathways: Mezouari, Wicher, Boufflet and Moukrim (2023)",
    "staffing": "Staffing, the model: EL-Rifai, Garaix, Augusto and Xie",
    "simulation": "Staffing, the simulation: EL-Rifai, Garaix, Augusto and Xie",
    "theatre": "Theatre: Wang, Meskens and Duvivier (2015)",
}
_OPENING = """# Do the papers' claims hold?

Each notebook computes its verdicts from its own tables, and `edsched figures` writes this page.
Of {total} claims: {counts}.

Only the rostering paper prints its instances. The other days are invented, and every solver is a
free one. So a claim that failed does not carry over to our data and solvers. That does not show
the paper wrong about its own. Where a paper says "little" or "most", the line that we draw is
ours, and stands beside our figure. In the simulation, the optimized plans are our search's, and the
conventional plan is our stand-in for the hospital's."""


def write(out: Path) -> None:
    """From the folder's tables of claims, if it has any."""
    paths = {study: out / f"{study}-claims.csv" for study in _PAPERS}
    tables = {s: pd.read_csv(p, dtype=str).fillna("") for s, p in paths.items() if p.is_file()}
    if not tables:
        return
    verdicts = pd.concat(tables)["verdict"]
    counts = ", ".join(f"{count} {word}" for word, count in verdicts.value_counts().items())
    lines = [_OPENING.format(total=len(verdicts), counts=counts)]
    for study, table in tables.items():
        parts = bundled.folder_of("notebooks").glob(f"*-{study}*.ipynb")
        notebook = max(parts).name  # the claims are in the last
        runs, profile = table.loc[0, ["runs", "profile"]]
        lines += ["", f"## {_PAPERS[study]}", ""]
        lines += [
            f"Shown in [{notebook}](../notebooks/{notebook}), {profile} profile. {runs}".strip()
        ]
        lines += ["", "| Claim | The paper | Ours | Verdict |", "|---|---|---|---|"]
        rows = table[["claim", "paper", "ours", "verdict"]].to_numpy()
        lines += [
            f"| {claim} | {paper} | {ours} | **{word}** |" for claim, paper, ours, word in rows
        ]
    Folder(out).save("replication.md", "\n".join(lines) + "\n")
