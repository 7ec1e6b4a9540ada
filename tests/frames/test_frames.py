"""pandas, Polars, DuckDB and Parquet files."""
import doctest
import re
import subprocess
import sys
from pathlib import Path

import duckdb
import fksdb
import numpy
import pandas
import polars
import pyarrow
import pyarrow.parquet
import pytest
from conftest import opened

COLUMNS = {"id": [-5, 7, 2**53 + 1], "name": ["Ada", "Bjørn", "x" * 40], "age": [36, 41, 5]}
MODEL = dict(zip(COLUMNS["id"], COLUMNS["name"]))
FRAMES = [pyarrow.table, pandas.DataFrame, polars.DataFrame,
          lambda columns: duckdb.connect().from_arrow(pyarrow.table(columns))]


@pytest.mark.parametrize("make", FRAMES)
def test_a_table_is_built_and_never_taken_for_pairs(make):
    assert opened(make(COLUMNS), key="id", value="name") == MODEL
    with pytest.raises(TypeError, match="key= and value="):
        opened(make({"ab": ["1", "2"], "cd": ["3", "4"]}))


@pytest.mark.parametrize("make", [
    pyarrow.array, polars.Series, lambda keys: pandas.Series(keys, dtype="Int64"),
    lambda keys: pandas.Series(keys, dtype=object), lambda keys: pandas.array(keys, "Int64"),
    lambda keys: pandas.Index(keys, "Int64"),
    lambda keys: duckdb.connect().from_arrow(pyarrow.table({"id": keys}))])
def test_a_column_is_looked_up(make):
    answers = opened(COLUMNS, key="id", value="name").lookup(make([2**53 + 1, None, 1, -5]))
    expected = ["x" * 40, None, None, "Ada"]
    assert polars.Series(answers).to_list() == pyarrow.array(answers).to_pylist() == expected
    assert pandas.Series(answers).isna().tolist() == [False, True, True, False]


def test_categories_and_an_index():
    frame = pandas.DataFrame(COLUMNS).astype({"name": "category"}).set_index("id")
    assert opened(frame, key="id", value="name") == MODEL
    assert opened(frame["name"], key_type="i64", value_type="utf8") == MODEL
    categories = polars.DataFrame(COLUMNS).cast({"name": polars.Categorical})
    db = opened(categories, key="name", value="id")
    assert list(db.lookup(frame["name"])) == COLUMNS["id"]


def test_integers_with_nulls_stay_integers():
    large = pandas.array([2**53 + 1, None], "Int64")
    db = opened(keys=[1, 2], values=large, skip_nulls=True, value_type="u64")
    frame = pandas.DataFrame({"id": [9, 1]}).sort_values("id")
    frame["found"] = db.lookup(frame["id"]).to_pandas()
    assert frame["found"].dropna().to_dict() == {1: 2**53 + 1}
    assert pandas.Series(db.lookup([1, 9])).tolist() == [2**53 + 1, None]
    assert polars.Series(db.lookup([9])).dtype == polars.UInt64


def test_a_nan_in_a_vector_is_no_null():
    frame = pandas.DataFrame({"k": [1], "v": [numpy.array([1.5, numpy.nan])]})
    assert str(opened(frame, key="k")[1]) == "[1.5, nan]"


@pytest.mark.parametrize("column", [
    pandas.period_range("2020", periods=1), pandas.to_datetime(["2020"]),
    numpy.array(["2020"], "M8[D]"), numpy.array([True]), [True]])
def test_what_only_looks_like_bytes_or_numbers_is_refused(column):
    with pytest.raises(TypeError, match="cast it"):
        opened(keys=column)
    with pytest.raises(TypeError, match="cast it"):
        opened({"a": "b"}).take(column)


def test_the_objects_of_polars_are_not_taken_for_their_addresses():
    frame = polars.DataFrame({"k": polars.Series(["a"], dtype=polars.Object), "v": [1]})
    assert opened(frame, key="k") == {"a": 1}


def test_tables_must_agree_in_their_columns_but_may_start_with_nulls():
    with pytest.raises(ValueError, match=r"\['k', 'v'\], but a later one \['k'\]"):
        opened([pyarrow.table({"k": [1], "v": ["a"]}), pandas.DataFrame({"k": [2]})], key="k")
    tables = [pyarrow.table({"k": [1], "v": [None]}), pyarrow.table({"k": [2], "v": [5]})]
    assert opened(tables, key="k", skip_nulls=True) == {2: 5}


def test_series_map():
    names = pandas.Series(["Ada", "Eve"])
    assert names.map(opened(COLUMNS, key="name", value="age")).fillna(0).tolist() == [36, 0]
    with pytest.warns(RuntimeWarning, match="db.lookup"):
        names.map(opened({"Ada": "36"}))
    assert names.map(fksdb.open("db", key_type="utf8"))[0] == b"36"


def test_a_file_is_a_table():
    db = opened(COLUMNS, key="id", value="name", compress=True, shards=2)
    assert polars.DataFrame(db).rows() == list(MODEL.items())
    assert duckdb.sql("select value from db where key < 0").fetchall() == [("Ada",)]
    assert duckdb.sql("select count(*) from db a join db b using (key)").fetchall() == [(3,)]
    assert pandas.DataFrame.from_arrow(db)["value"].tolist() == COLUMNS["name"]


@pytest.mark.parametrize("records", [{}, {"key": "a"}, {"ada": "1815", "alan": "1912"}])
def test_polars_does_not_take_keys_for_the_names_of_columns(records):
    frame = polars.DataFrame(opened(records, key_type="utf8", value_type="utf8"))
    assert frame.columns == ["key", "value"] and dict(frame.rows()) == records


def command(*words):
    done = subprocess.run([sys.executable, "-m", "fksdb", "build", *words], capture_output=True,
                          text=True)
    return done.returncode, done.stderr


def test_parquet_files_from_a_shell():
    pyarrow.parquet.write_table(pyarrow.table(COLUMNS), "a.parquet", row_group_size=2)
    polars.DataFrame({"name": ["Eve", None], "id": [1, 2]}).write_parquet("b.parquet")
    Path("c.parquet").write_text("id,name")
    columns = "--key", "id", "--value", "name"
    for words, text in ((["-o", "db", "a.parquet", "b.parquet"], "b.parquet': row 1 .*--skip-n"),
                        (["-o", "db", "c.parquet"], "'c.parquet': .*Parquet"),
                        (["-o", "a.parquet", "b.parquet"], "would be lost")):
        status, message = command(*columns, *words)
        assert status == 2 and re.search(text, message) and not Path("db").exists()
    assert command(*columns, "-o", "db", "--skip-nulls", "a.parquet", "b.parquet") == (0, "")
    assert fksdb.open("db") == {**MODEL, 1: "Eve"}


@pytest.mark.parametrize("page", ["README.md", "spec/python.md"])
def test_the_manual(page):
    results = doctest.testfile(str(Path(__file__).parents[2] / page), module_relative=False,
                               encoding="utf-8")
    assert results.attempted > 0 == results.failed


def test_the_manual_names_every_call():
    page = (Path(__file__).parents[2] / "spec/python.md").read_text()
    names = {name for kind in (fksdb.Database, fksdb.Writer, fksdb.Column) for name in dir(kind)
             if not name.startswith("_")} | set(fksdb.__all__)
    assert names <= set(re.findall(r"\w+", " ".join(page.split("`")[1::2])))
