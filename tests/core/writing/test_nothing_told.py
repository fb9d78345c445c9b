"""The files to hand round quote no unread text, and the summary names no patient."""

import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import edsched as package
from edsched import dual_resource, rostering
from tests import saved
from tests.helpers import table


def handed_round(folder):
    texts = [Path(folder, name).read_text("utf-8") for name in ("report.html", "summary.json")]
    for path in Path(folder).glob("*.xlsx"):
        texts += [str(row) for sheet in openpyxl.load_workbook(path) for row in sheet.values]
    return "\n".join(texts)


@pytest.mark.parametrize("problem", saved.SMALL)
def test_what_was_not_read_is_for_the_planner_alone(edsched, problem):
    edsched("example", problem, "in", "--name", saved.SMALL[problem])
    settings = pd.read_csv("in/settings.csv")
    settings.assign(**{"Ask Zebedee": ""}).replace({"Ask Zebedee": {"": "first"}}).to_csv(
        "in/settings.csv", index=False
    )
    Path("in/Zebedee's appraisal.csv").write_text("text\nnot good", "utf-8")
    ran = edsched("solve", problem, "in", "--time-limit", 1)
    assert "Zebedee" in ran.output and "Zebedee" not in handed_round("results")
    assert "Zebedee" in Path("results/planner-notes.txt").read_text("utf-8")


def test_a_conflict_gives_no_reason_for_an_absence(tmp_path):
    ward = rostering.read(
        {
            "nurses": table("nurse,rate Ann,1 Bo,1 Cy,1"),
            "shifts": table("shift,start,end D,07:00,15:00"),
            "demand": table("day,shift,required,penalty Mon,D,1,1"),
            "requests": table("nurse,day,shift Ann,2027-03-01,sick Bo,2027-03-01,leave"),
            "rules": table("rule,who,count,max Pregnancy,Cy,X,0").replace("X", "in all"),
            "settings": table("setting,value first_day,2027-03-01 days,1"),
        }
    )
    package.save(ward, rostering.solve(ward), tmp_path)
    shared, own = handed_round(tmp_path), (tmp_path / "planner-notes.txt").read_text("utf-8")
    assert "needs 1 on D" in shared
    assert all(word in own and word not in shared for word in ("sick", "leave", "Pregnancy"))


@pytest.mark.parametrize("partial", [False, True])
def test_the_summary_names_no_patient(tmp_path, partial):
    day = dual_resource.read(
        {
            "patients": table("patient,arrival,triage Zebedee,09:00,3 Yolanda,09:00,3"),
            "tasks": table("patient,task,minutes,nurses Zebedee,lift,10,2 Yolanda,look,10,1"),
            "nurses": table("nurse Ann"),
        }
    )
    package.save(day, result := dual_resource.solve(day, partial=partial), tmp_path)
    summary = (tmp_path / "summary.json").read_text("utf-8")
    assert "Zebedee" in str(result) and "Zebedee" not in summary
    assert len(json.loads(summary)["unmet"]) == partial
