"""The folder of a --multirun, as one table."""

import csv
import io
import shutil
from pathlib import Path

import pytest

import masw_dist
from masw_dist import InputError, MaswError
from tests.query.agreement import listed
from tests.store.test_formats import FORMATS

STUDY = "run --multirun space.periods=3 space.clusters=3 ray.workers=0 --out sweep"


def own_rows(table, name, like):
    """Of one run, with the columns that it has alone. The others must be empty, or be labels."""
    rows = [row for row in table.to_pylist() if row["run"] == name]
    others = table.column_names[table.column_names.index("design") :]
    assert all(row[column] is None for row in rows for column in others if column not in like.column_names)
    return [{column: row[column] for column in like.column_names} for row in rows]


def test_runs_with_different_columns_are_one_table_and_are_weighed_run_by_run(masw):
    outcome = masw(f"{STUDY} space.m=[3,6] model.icc=0.1 space.arms=2,3 test.df=4,clusters-2")
    sweep, names = masw_dist.open_run("sweep"), sorted(path.name for path in Path("sweep").iterdir())
    assert masw(outcome.out.splitlines()[-1].removeprefix("  masw ")).out.count("space.arms=") == 4
    assert sweep.sql("SELECT DISTINCT space_arms, test_df FROM designs ORDER BY run").to_pylist() == [
        {"space_arms": arms, "test_df": df} for arms in (2, 3) for df in ("4", "clusters-2")
    ]
    for query in ("FROM designs", "FROM scored(0.3, 'A') ORDER BY design, m", "FROM admissible(0.3, 'A')"):
        table = sweep.sql(query)
        assert table.column_names[:4] == ["run", "space_arms", "test_df", "design"]
        assert table.column_names.index("var_2") == table.column_names.index("var_1") + 1
        for name in names[1:3]:
            alone = masw_dist.open_run(f"sweep/{name}").sql(query)
            assert own_rows(table, name, alone) == alone.to_pylist() != []


def test_the_releases_multirun_has_a_column_for_each_swept_key():
    sweep = masw_dist.open_run(FORMATS / "1" / "multirun")
    rows = sweep.sql("FROM frontier WHERE criterion = 'E'").to_pylist()
    assert [(row["run"], row["model_icc"], row["space_m"], row["design"]) for row in rows] == [
        (name, icc, 4, row["design"])
        for name, icc in (("0-model.icc=0.05,space.m=4", 0.05), ("1-model.icc=0.2,space.m=4", 0.2))
        for row in listed(masw_dist.open_run(FORMATS / "1" / "multirun" / name).frontier, "E")
    ]


def test_each_run_has_its_own_test_and_one_with_no_design_is_named(masw):
    settings = "space.arms=3 space.m=3 model.icc=0.1 test.power_type=combined test.delta=[0.1,0.1],[1.5,1],[2,2]"
    assert masw(f"{STUDY} {settings}").code == 3
    query = "SELECT count_if(qualifies)::INT AS n FROM scored(0.5, 'D')"
    outcome = masw("sql sweep --format json", query.replace("SELECT", "SELECT test_delta,") + " GROUP BY 1 ORDER BY 1")
    counts = [masw_dist.open_run(path).sql(query)["n"][0].as_py() for path in sorted(Path("sweep").iterdir())]
    assert [list(row.values()) for row in outcome.rows] == [[[0.1, 0.1], 0], [[1.5, 1], counts[1]], [[2, 2], counts[2]]]
    assert 0 < counts[1] < counts[2] and "In 0-test.delta=_0.1,0.1_: No design reaches" in outcome.err


def test_swept_text_stays_text_though_the_folders_name_loses_it(masw):
    names = ["=1+1", "it's,m=7'); --" + "é" * 40]
    swept = f'space.arm_names=[007,b],["{names[0]}","{names[1]}"]'
    assert masw(f"{STUDY} space.m=3 model.icc=0.1", swept, "space=classic,default").code == 0
    query = "SELECT DISTINCT space_arm_names[1] AS a, space_arm_names[2] AS b, space FROM designs ORDER BY run"
    expected = [[*own, space] for own in (["007", "b"], names) for space in ("classic", "default")]
    assert [list(row.values()) for row in masw_dist.open_run("sweep").sql(query).to_pylist()] == expected
    assert list(csv.reader(io.StringIO(masw("sql sweep --format csv", query).out)))[-1][0] == "'=1+1"


def test_sql_reads_the_runs_and_nothing_beside_them(masw):
    folder = Path(shutil.copytree(FORMATS / "1" / "multirun", "it's [a] sweep"))
    (folder / "notes.csv").write_text("mine\n1")
    (folder / "2-empty").mkdir()
    (folder / "3-file").touch()
    sweep = masw_dist.open_run(folder)
    assert sweep.sql("SELECT DISTINCT run FROM designs").num_rows == 2
    folder = folder.rename("sweep").absolute()
    sweep = masw_dist.open_run(folder)
    with pytest.raises(MaswError, match="Permission"):
        sweep.sql(f"FROM read_text('{folder}/notes.csv')")
    with pytest.raises(InputError, match="only be read"):
        sweep.sql(f"FROM admissible((WITH x AS (COPY (SELECT 1) TO '{folder}/new.csv') SELECT 1), 'D')")
    assert all(masw(f"{command} sweep").refuses("0-model.icc=0.05", "masw sql") for command in ("best", "status"))
    shutil.rmtree(next(folder.glob("0-*")))
    outcome = masw("sql sweep --format json", "SELECT DISTINCT model_icc FROM designs")
    assert outcome.rows == [{"model_icc": 0.2}] and "lacks 1 of" in outcome.err
