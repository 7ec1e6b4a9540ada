"""These tests need the packages of tests/requirements.txt. PYTHONPATH names the build to test."""
import fksdb
import pytest


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def opened(records=None, **options):
    fksdb.build("db", records, sync=False, **options)
    return fksdb.open("db")
