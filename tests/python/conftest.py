"""What the tests of the Python package share. PYTHONPATH names the build to test."""
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=[{}, {"compress": True}, {"shards": 3}, {"fixed": True},
                        {"fixed": True, "shards": 2}], ids=lambda options: "+".join(options))
def kind(request):
    """The options of each kind of file."""
    return {"sync": False, **request.param}


def numbered(count):
    return {b"key%06d" % i: b"value %06d, " % i * 4 for i in range(count)}


def opened(records, **options):
    import fksdb
    fksdb.build("db", records, **options)
    return fksdb.open("db")
