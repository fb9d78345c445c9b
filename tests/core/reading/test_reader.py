"""Files as people save them give the same instance, and a bad one names all of its mistakes."""

import zipfile
from tempfile import TemporaryDirectory

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import edsched
from edsched import InputError, SolverError, rostering, staffing, theatre
from edsched.core import limits
from edsched.core.reading.sources import as_text
from tests import saved
from tests.helpers import table

every_problem = pytest.mark.parametrize("problem", saved.SMALL)


@pytest.fixture(scope="module")
def instances():
    return {problem: saved.renamed(problem, saved.AWKWARD) for problem in saved.SMALL}


@pytest.mark.parametrize("change", saved.CHANGES)
def test_tables_typed_another_way(instances, change, tmp_path):
    """For each problem whose tables the change touches."""
    tried = []
    for problem, instance in instances.items():
        read, plain = edsched.problem(problem).read, saved.grids(instance)
        tables = {name: saved.CHANGES[change](rows) for name, rows in plain.items()}
        if tables != plain or change == "as it is":
            tried.append(problem)
            assert read(saved.as_folder(tables, tmp_path / problem)) == instance
            assert read(saved.as_workbook(tables, tmp_path / f"{problem}.xlsx")) == instance
    assert tried


@every_problem
@pytest.mark.parametrize("form", saved.FILES)
def test_files_saved_another_way(instances, problem, form, tmp_path):
    folder = saved.as_folder(saved.grids(instances[problem]), tmp_path / "f", **saved.FILES[form])
    assert edsched.problem(problem).read(folder) == instances[problem]


def test_names_are_kept_as_typed(instances):
    assert [nurse.name for nurse in instances["rostering"].nurses[:6]] == saved.AWKWARD


names = st.lists(
    st.one_of(
        st.text(st.characters(exclude_characters="|", exclude_categories=["Cs"]), max_size=8),
        st.text("=+-@'\";, 0aA\\", max_size=6),
    )
    .map(as_text)
    .filter(bool),
    min_size=1,
    max_size=4,
    unique_by=str.casefold,
)


@pytest.mark.parametrize("problem", saved.NAMED)
@settings(max_examples=8)
@given(names=names)
def test_what_is_written_reads_back_whatever_the_names(problem, names):
    package, instance = edsched.problem(problem), saved.renamed(problem, names)
    with TemporaryDirectory() as folder:
        for destination in (f"{folder}/folder", f"{folder}/book.xlsx"):
            package.write(instance, destination)
            assert package.read(destination) == instance


@every_problem
@settings(max_examples=3)
@given(seed=st.integers(0, 1000), size=st.integers(7, 20))
def test_a_generated_instance_reads_back(problem, seed, size):
    package = edsched.problem(problem)
    instance = package.generate(size, seed=seed)
    with TemporaryDirectory() as folder:
        for destination in (f"{folder}/folder", f"{folder}/book.xlsx"):
            package.write(instance, destination)
            assert package.read(destination) == instance


def mistakes(package, tables):
    with pytest.raises(InputError) as refusal:
        package.read(tables)
    return str(refusal.value).splitlines()


@pytest.fixture
def day():
    return {name: t.astype(object) for name, t in theatre.example("d1-makespan").tables().items()}


def test_every_mistake_is_reported_at_once(day):
    day["operations"].loc[0, ["surgeon", "minutes", "priority"]] = ["S11", "long", "hihg"]
    day["operations"].loc[1, "latest_start"] = "soon"
    day["operations"] = day["operations"].rename(columns={"latest_start": "latest_strat"})
    day["staff"].loc[1, "until"] = "#REF!"
    day["settings"].loc[0, "setting"] = "recovery_bed_s x"
    expected = [
        'operations, row 1: "latest_strat" is not a column. Did you mean "latest_start"?',
        'operations, row 2, minutes: "long" is not a number',
        'operations, row 2, priority: "hihg" is not one of high, medium, low, emergency. Did you',
        'operations, row 2, surgeon: "S11" is not in staff. Did you mean "S1"?',
        'operations, row 3, latest_start: "soon" is not a time',
        "staff, row 3, until: the cell holds the spreadsheet's error #REF!",
        'settings, row 2, setting: "recovery_bed_s x" is not a setting. Did you mean "recovery_b',
    ]
    found = mistakes(theatre, day)
    assert [line[: len(start)] for line, start in zip(found, expected, strict=True)] == expected


def test_a_flood_of_mistakes_in_one_column_hides_none_in_another():
    nurses = pd.DataFrame({"nurse": range(300), "rate": "full"})
    found = mistakes(
        rostering,
        rostering.example().tables() | {"nurses": nurses, "settings": table("setting,value")},
    )
    assert "nurses, rate: and 290 more." in found and 'settings: "days" is missing.' in found


@pytest.mark.parametrize(
    ("titles", "message"),
    [
        ({"minutes": "Duration (days)"}, 'not that of "minutes"'),
        ({"minutes": "Dauer"}, "Is it one of Dauer? A table named columns"),
        ({"minutes": "Length", "priority": "Duration"}, 'could both be "minutes"'),
    ],
)
def test_a_header_is_not_guessed_at(day, titles, message):
    day["operations"] = day["operations"].rename(columns=titles)
    assert message in mistakes(theatre, day)[0]


def test_the_columns_table_maps_any_header(day):
    clean = theatre.read(day)
    day["operations"] = day["operations"].rename(columns={"minutes": "Dauer", "surgeon": "Arzt"})
    day["rooms"]["Untill"] = "not a time"
    day["columns"] = table("header,column,table Dauer,minutes, arzt,Surgeon,operations Untill,,")
    assert theatre.read(day) == clean
    day["columns"] = table(
        "header,column,table Dauer,minuts, Artz,surgeon, Dauer,minutes,operatons"
    )
    assert [line.split("Did you mean ")[1] for line in mistakes(theatre, day)[:3]] == [
        '"minutes"?',
        '"Arzt"?',
        '"operations"?',
    ]


def test_the_columns_table_picks_a_history_column():
    visits = [
        (f"2027-01-{d:02d} 03:10", f"2027-01-{d:02d} 09:{d * d % 29:02d}") for d in range(4, 18)
    ] * 20
    history = (
        pd.DataFrame(visits, columns=["timestamp", "Ankunft"]).rename_axis("visit").reset_index()
    )
    department = staffing.read(
        {"history": history, "columns": table("header,column Ankunft,arrival")}
    )
    assert department.arrivals.patients.index(20) * department.arrivals.step == 9 * 60


@pytest.mark.parametrize("length", ["90 min", "1:30", "01:30:00", "1h30", "1 h 30 min"])
def test_lengths(day, length):
    day["operations"].loc[0, "minutes"] = length
    assert theatre.read(day).operations[0].minutes == 90


@pytest.mark.parametrize(
    ("request_day", "order", "first_day"),
    [
        ("13/01/2027", "", "2027-01-04"),
        ("04/13/2027", "", "2027-04-01"),
        ("05/01/2027", "month first", "2027-04-01"),
        ("05/01/2027", "", None),
        ("Tue 05/01/2027", "", None),
    ],
)
def test_the_order_of_day_and_month_is_settled_once_for_all_tables(request_day, order, first_day):
    tables = rostering.example().tables()
    tables["requests"] = pd.DataFrame({"nurse": ["N01"], "day": request_day, "shift": "off"})
    values = {"first_day": "04/01/2027", "days": 14, "date_order": order}
    tables["settings"] = pd.DataFrame(values.items(), columns=["setting", "value"])
    if first_day:
        assert str(rostering.read(tables).first_day) == first_day
    else:
        assert ["set date_order" in line for line in mistakes(rostering, tables)] == [True, True]


@pytest.mark.parametrize("delimiter", ",;")
def test_an_affinity_matrix(day, tmp_path, delimiter):
    clean = theatre.read(day)
    people, scores = [person.name for person in clean.staff], clean.affinities
    rows = [[a, *("x" if a == b else scores.between(a, b) for b in people), 1] for a in people]
    tables = saved.grids(clean) | {"affinity": [["Who gets on"], ["", *people, "Total"], *rows]}
    read = theatre.read(saved.as_folder(tables, tmp_path / "a", delimiter=delimiter)).affinities
    assert all(read.between(a, b) == scores.between(a, b) for a in people for b in people)
    tables["affinity"][1][1], rows[2][4] = "S11", "ten"
    found = mistakes(theatre, saved.as_folder(tables, tmp_path / "b", delimiter=delimiter))
    assert 'Affinity.csv, row 2, column 2: "S11" is not in Staff.csv. Did you mean "S1"?' in found
    assert f'Affinity.csv, row 5, {people[3]}: "ten" is not a whole number from 0 to 9.' in found


@pytest.fixture(scope="module")
def schedule():
    return rostering.solve(rostering.example("problem-2")).schedule


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%a %d %b", "%d/%m", "%d"])
def test_a_roster_as_a_grid(schedule, form, turned, tmp_path):
    ward = rostering.example("problem-2")
    grid = schedule.pivot(index="nurse", columns="day", values="shift").fillna("-")
    grid.columns = pd.to_datetime(grid.columns).strftime(form)
    grid["Total"] = 5
    (grid.T if turned else grid).to_csv(path := tmp_path / "grid.csv", sep=";")
    assert rostering.loads(ward, path).equals(rostering.loads(ward, schedule))
    assert rostering.check(ward, path).ok


def test_requests_as_a_grid():
    tables = rostering.example().tables()
    listed = table("nurse,day,shift N01,2027-01-05,off N02,2027-01-04,DS N02,2027-01-05,off")
    grid = table("Name,Team,2027-01-04,2027-01-05 ,,Mon,Tue N01,red,,OFF N02,blue,ds,off")
    assert rostering.read(tables | {"requests": grid}) == rostering.read(
        tables | {"requests": listed}
    )


def test_merged_cells_and_a_stray_format_in_the_far_corner(day, tmp_path):
    day["operations"].loc[:1, "latest_start"] = "15:00"
    theatre.write(clean := theatre.read(day), path := tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(path)
    book["operations"].merge_cells("G2:G3")
    book["rooms"]["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert theatre.read(path) == clean


def test_limits_on_files_and_rows(day, tmp_path, monkeypatch):
    theatre.write(theatre.read(day), path := tmp_path / "day.xlsx")
    monkeypatch.setattr(limits, "FILE_BYTES", 2_000_000)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as book:
        book.writestr("padding", bytes(3_000_000))
    assert "it holds 3 MB, and the limit is 2 MB" in mistakes(theatre, path)[0]
    monkeypatch.setattr(limits, "TABLE_ROWS", 10)
    assert "staff: there are more than 10 rows, which is the limit." in mistakes(theatre, day)


@pytest.mark.parametrize(
    ("problem", "size"),
    [("dual-resource", [400]), ("pathways", [400]), ("rostering", [2000, 364]), ("theatre", [300])],
)
def test_a_published_model_is_refused_before_it_is_built(problem, size):
    package = edsched.problem(problem)
    with pytest.raises(SolverError, match="The method auto can"):
        package.model(package.generate(*size), "published")
