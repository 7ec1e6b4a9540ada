"""A tarball, a clone and a package each give an install that works outside the checkout."""
import os
import re
import shutil
from pathlib import Path

import pytest
from conftest import (ROOT, VERSION, copy_sources, environment_for, files_in, needed_libraries,
                      readme_blocks, run)

COMMANDS = [f"fksdb-{name}" for name in ("build", "check", "dask", "diff", "dump", "get", "stat")]


def use_install(prefix, libdir="lib", **variables):
    """Builds and checks a file, and reads it with the README's example, linked in four ways."""
    variables |= environment_for(prefix, libdir)
    assert sorted(os.listdir(prefix / "bin")) == COMMANDS
    for command in COMMANDS:
        assert VERSION in run(command, "--version", **variables)
        assert list(prefix.glob(f"share/man/man1/{command}.1*"))
        assert (prefix / "share/bash-completion/completions" / command).is_file()
    assert [page.is_file() for page in prefix.glob("share/man/man3/fksdb_get.3*")] == [True]
    assert sorted(os.listdir(prefix / "share/doc/fksdb/spec")) == sorted(os.listdir(ROOT / "spec"))
    assert run("pkg-config", "--modversion", "fksdb", **variables) == VERSION + "\n"

    Path("in.tsv").write_text("ada\t1815\nalan\t1912\n")
    run("fksdb-build", "-o", "db.fksdb", "in.tsv", **variables)
    run("fksdb-check", "db.fksdb", **variables)
    run("fksdb-dask", "--jobs=1", "--shards=2", "-o", "set", "in.tsv", **variables)
    assert run("fksdb-get", "set", "ada", **variables) == "1815\n"
    for compiler, source in ("cc -std=c11", "lookup.c"), ("c++ -std=c++11", "lookup.cc"):
        Path(source).write_text(readme_blocks("c")[0])
        for static in "", "--static":
            flags = run("pkg-config", "--cflags", "--libs", "fksdb", *static.split(), **variables)
            run("sh", "-c", f"{compiler} -Wall -Wextra -pedantic -Werror {static} {source} {flags}")
            assert ("libfksdb.so.1" in needed_libraries("a.out")) == (not static)
            assert run("./a.out", "db.fksdb", "alan", **variables) == "1912\n"


@pytest.fixture
def clone(tmp_path):
    """A clone of the checkout's last commit or, if git does not know it, of its files."""
    origin = ROOT
    if run("sh", "-c", "git rev-parse --show-cdup || true", cwd=ROOT) != "\n":
        origin = copy_sources(tmp_path / "origin")
        for command in "init", "add .", "-c user.name=test -c user.email=a@invalid commit -m all":
            run("git", *command.split(), cwd=origin)
    run("git", "clone", origin.as_uri(), "clone")
    return tmp_path / "clone"


def test_from_the_tarball(tmp_path):
    run("ninja", "dist", cwd=copy_sources(tmp_path / "sources"))
    run("tar", "-xf", f"sources/build/fksdb-{VERSION}.tar.gz")
    shutil.rmtree("sources")
    tree, prefix = tmp_path / f"fksdb-{VERSION}", tmp_path / "my tools & more"
    assert files_in(tree) == sorted([*run("tools/packaging/list-sources", cwd=ROOT).splitlines(),
                                     "CMakeLists.txt",
                                     "build/amalgamation/fksdb.c", "build/amalgamation/fksdb.h"])

    run("ninja", cwd=tree, CFLAGS="-O1")
    assert not (tree / "build/tests").exists()
    assert "] CC " not in run("ninja", "install", cwd=tree, PREFIX=prefix, LIBDIR="lib64")
    shutil.rmtree(tree / "build")
    use_install(prefix, "lib64")

    (prefix / "bin/other").touch()
    run("ninja", "uninstall", cwd=tree, PREFIX=prefix, LIBDIR="lib64")
    assert files_in(prefix) == ["bin/other"]


def test_quickstart_and_install_from_a_clone(clone, tmp_path):
    shown = run(clone / "tools/quickstart")
    assert "LATIN CAPITAL LETTER A\nEURO SIGN\nGRINNING FACE\n" in shown
    assert "2659\tWHITE CHESS PAWN\n\n" in shown
    run("ninja", "install", cwd=clone, PREFIX=tmp_path / "prefix")
    assert run("git", "status", "--porcelain", cwd=clone) == ""
    shutil.rmtree(clone)
    use_install(tmp_path / "prefix")


@pytest.mark.skipif(not shutil.which("dpkg"), reason="needs a Debian system")
def test_from_the_package(clone, tmp_path):
    run("ninja", "deb", cwd=clone, CFLAGS="-O1")
    package = shutil.move(next(clone.glob(f"build/fksdb_{VERSION}_*.deb")), tmp_path)
    shutil.rmtree(clone)

    root = tmp_path / "root"
    (root / "var/lib/dpkg").mkdir(parents=True)
    dpkg = ["dpkg", f"--root={root}", "--log=/dev/null", "--force-depends,not-root,bad-path"]
    run(*dpkg, "--install", package)
    assert run(*dpkg, "--verify", "fksdb") == ""
    [library] = root.glob("usr/lib/*/libfksdb.so.1")
    use_install(root / "usr", library.parent.relative_to(root / "usr"), PKG_CONFIG_SYSROOT_DIR=root)

    programs = [library, *(root / "usr/bin" / name for name in COMMANDS if name != "fksdb-dask")]
    owners = {run("dpkg", "--search", f"*/{library.parent.name}/{name}").split(":")[0]
              for program in programs for name in needed_libraries(program)}
    depends = run("dpkg-deb", "--field", package, "Depends")
    assert set(re.findall(r"(?:^|, )([^ ,\n]+)", depends)) == owners
    assert "python3-distributed" in run("dpkg-deb", "--field", package, "Suggests")

    run(*dpkg, "--purge", "fksdb")
    assert not (root / "usr").exists()


def test_the_tarball_is_reproducible_and_holds_only_tracked_files(clone):
    tarball = clone / f"build/fksdb-{VERSION}.tar.gz"
    run("ninja", "dist", cwd=clone)
    first = tarball.read_bytes()
    (clone / "private.tsv").touch()
    os.utime(clone / "README.md", (0, 0))
    run("ninja", "dist", cwd=clone)
    assert tarball.read_bytes() == first


def test_destdir_stages_files_that_name_the_prefix_and_all_can_read(tmp_path):
    stage = tmp_path / "stage"
    run("sh", "-c", "umask 077 && tools/packaging/install", cwd=ROOT, DESTDIR=stage,
        PREFIX=f"{tmp_path}/opt/", LIBDIR=tmp_path / "libraries")
    assert os.listdir() == ["stage"]
    assert all(path.stat().st_mode & 0o044 == 0o044 for path in stage.rglob("*"))
    flags = run("pkg-config", "--cflags", "--libs", "fksdb",
                PKG_CONFIG_PATH=f"{stage}{tmp_path}/libraries/pkgconfig")
    assert flags.split() == [f"-I{tmp_path}/opt/include", f"-L{tmp_path}/libraries", "-lfksdb"]


@pytest.mark.parametrize("prefix, cause", [("here", "absolute path"), ("/a#b", "cannot name")])
def test_a_prefix_that_cannot_work_is_refused(tmp_path, prefix, cause):
    assert cause in run("tools/packaging/install", cwd=ROOT, status=2, PREFIX=prefix,
                        DESTDIR=f"{tmp_path}/")
    assert os.listdir() == []


def test_cmake_finds_a_moved_install(installed, tmp_path):
    prefix = installed.rename(tmp_path / "moved")
    Path("CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.13)
        project(embed C)
        find_package(fksdb 99 QUIET)
        if(fksdb_FOUND)
          message(FATAL_ERROR "took the wrong release")
        endif()
        find_package(fksdb 1.0 REQUIRED)
        foreach(kind fksdb static)
          add_executable(${{kind}} "{ROOT}/libfksdb/examples/write.c")
          target_link_libraries(${{kind}} fksdb::${{kind}})
        endforeach()
    """)
    run("cmake", "-G", "Ninja", "-B", "out", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", "out")
    for kind in "fksdb", "static":
        assert ("libfksdb.so.1" in needed_libraries(f"out/{kind}")) == (kind == "fksdb")
        run(f"out/{kind}", "db", "linked", kind)
        assert run(prefix / "bin/fksdb-get", "db", "linked") == kind + "\n"


def test_cmake_fetches_the_tarball(tmp_path):
    run("ninja", "dist", cwd=copy_sources(tmp_path / "sources"))
    lines = re.findall("```cmake\n(.*?)```", (ROOT / "spec/building.md").read_text(), re.S)[1]
    Path("CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.24)\nproject(lookup C)\nadd_executable(lookup lookup.c)\n"
        + lines.replace("fksdb-VERSION", f"sources/build/fksdb-{VERSION}"))
    shutil.copy(ROOT / "libfksdb/examples/lookup.c", ".")
    run("cmake", "-G", "Ninja", "-B", "out", "-DFKSDB_READER_ONLY=ON")
    assert re.search(r" -O2 .*fksdb\.c", run("cmake", "--build", "out", "--verbose"))
    assert run("out/lookup", ROOT / "tests/golden/small.fksdb", "ada") == "1815\n"
