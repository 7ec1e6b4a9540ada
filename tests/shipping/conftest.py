"""What the tests of building, installing and packaging share. They need `ninja` to have run."""
import os
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
HEADER = ROOT / "libfksdb/include/fksdb.h"
VERSION = re.search(r'#define FKSDB_VERSION "(.*)"', HEADER.read_text())[1]

# An install must go where a test says, whatever the caller has exported.
for variable in "PREFIX LIBDIR DESTDIR CC AR CPPFLAGS CFLAGS LDFLAGS DEBFULLNAME DEBEMAIL".split():
    os.environ.pop(variable, None)


def run(*command, cwd=None, status=0, **variables):
    """Runs a command with more variables, asserts its status, and returns all that it printed."""
    result = subprocess.run(command, cwd=cwd, env={**os.environ, **variables}, text=True,
                            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT)
    assert result.returncode == status, result.stdout
    return result.stdout


def files_in(folder):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*")
                  if path.is_symlink() or not path.is_dir())


def needed_libraries(program):
    return set(re.findall(r"\(NEEDED\).*\[(.*)\]", run("readelf", "-d", program, LC_ALL="C")))


def readme_blocks(language):
    pattern = rf"^```{language}\n(.*?)^```$"
    return re.findall(pattern, (ROOT / "README.md").read_text(), re.MULTILINE | re.DOTALL)


def environment_for(prefix, libdir="lib"):
    """The variables that a user sets for an install outside the system's folders."""
    return {"PATH": f"{prefix}/bin:{os.environ['PATH']}", "LD_LIBRARY_PATH": f"{prefix}/{libdir}",
            "PKG_CONFIG_PATH": f"{prefix}/{libdir}/pkgconfig"}


def copy_sources(folder):
    """Copies the project's files, and nothing of git's, into a new folder."""
    folder.mkdir()
    run("cp", "--parents", *run("tools/packaging/list-sources", cwd=ROOT).splitlines(), folder,
        cwd=ROOT)
    return folder


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def installed(tmp_path):
    """The prefix of an install of the checkout's own build."""
    run("tools/packaging/install", cwd=ROOT, PREFIX=tmp_path / "prefix")
    return tmp_path / "prefix"
