"""tests/abi/check tells breaks from growth, in a toy library that changes in one way at a time."""
from pathlib import Path

import pytest
from conftest import ROOT, run

HEADER = """
typedef enum { FKSDB_OK, FKSDB_LAST } status;
enum { FKSDB_FLAG = 1 };
typedef struct { const void *data; long size; } slice;
typedef struct { long struct_size; int first; int second; int third; } options;
typedef struct handle handle;
status get(handle *db, const options *options, slice *value, int flags);
int spare(void);
"""


def check(header, private, *flags, status=0):
    Path("include").mkdir(exist_ok=True)
    Path("include/toy.h").write_text(header)
    functions = "".join(line[:-1] + "{return 0;}" for line in header.splitlines() if "(" in line)
    Path("toy.c").write_text(f'#include "include/toy.h"\nstruct handle {{{private}}};\n{functions}')
    run("gcc", "-g", "-shared", "-fPIC", "-o", "toy.so", "toy.c")
    return run(ROOT / "tests/abi/check", "--library", "toy.so", "--header", "include/toy.h",
               "--records", ".", *flags, status=status)


@pytest.mark.parametrize("old, new, named", [
    ("int third;", "int third; long fourth;", None),
    ("int spare", "int added(void);\nint spare", None),
    ("FKSDB_LAST }", "FKSDB_LAST, FKSDB_ADDED }", None),
    ("int third;", "int third; int in_padding;", "in_padding"),
    ("int first; int second;", "int second; int first;", "offset changed"),
    ("int second; int third;", "float second; int third; long fourth;", "float"),
    ("long size;", "long size; long more;", "more"),
    ("int flags", "long flags", "parameter 4"),
    ("int spare(void);", "", "spare"),
    ("FKSDB_OK,", "FKSDB_OK, FKSDB_INSERTED,", "FKSDB_LAST"),
    ("FKSDB_FLAG = 1", "FKSDB_FLAG = 2", "FKSDB_FLAG"),
])
def test_change(old, new, named):
    check(HEADER, "int a;", "--record")
    assert old in HEADER
    said = check(HEADER.replace(old, new), "long b, c;", status=1 if named else 0)
    assert (named or "compatible") in said
