"""The two files, copied into an empty folder."""
import re
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, needed_libraries, run

GOLDEN = ROOT / "tests/golden"
SMALLEST = ["-DFKSDB_READER_ONLY", "-DFKSDB_NO_ZSTD"]


@pytest.fixture(autouse=True)
def copied(work_in_tmp_path):
    for source in *ROOT.glob("build/amalgamation/fksdb.[ch]"), *ROOT.glob("libfksdb/examples/*.c"):
        shutil.copy(source, ".")


@pytest.mark.parametrize("compiler", ["gcc", "clang"])
@pytest.mark.parametrize("flags", [[], SMALLEST[:1], SMALLEST[1:], [*SMALLEST, "-O2", "-std=c11"],
                                   ["-DFKSDB_PORTABLE"]], ids=" ".join)
def test_no_warning_and_no_name_outside_the_api(compiler, flags):
    assert run(compiler, "-Wall", "-Wextra", *flags, "-c", "fksdb.c") == ""
    defined = set(run("nm", "-gj", "--defined-only", "fksdb.o").split())
    api = set(run("tools/packaging/list-functions", cwd=ROOT).split())
    if SMALLEST[0] in flags:
        api = {name for name in api
               if not re.match("fksdb_(writer|check|set_assemble|diff|patch)", name)}
    assert defined == api
    assert ("ZSTD" in run("nm", "-u", "fksdb.o")) == (SMALLEST[1] not in flags)


def test_the_smallest_reader_needs_only_libc_and_has_the_size_that_the_manual_gives():
    run("gcc", "-O2", *SMALLEST, "-c", "fksdb.c")
    run("gcc", "-I.", "-o", "lookup", "lookup.c", "fksdb.o")
    assert needed_libraries("lookup") == {"libc.so.6"}
    assert run("./lookup", GOLDEN / "small.fksdb", "ada") == "1815\n"
    for name in "compressed-untagged.fksdb", "compressed.set":
        assert "built without zstd" in run("./lookup", GOLDEN / name, "ada", status=2)
    stated = int(re.search(r"gains (\d+) KiB", (ROOT / "spec/building.md").read_text())[1])
    assert 0.75 < int(run("size", "fksdb.o").split()[6]) / 1024 / stated < 1.25


def test_without_zstd_it_writes_the_same_and_refuses_to_compress():
    Path("compress.c").write_text("""#include "fksdb.h"
        int main(void) {
            fksdb_writer_options options = FKSDB_WRITER_OPTIONS_INIT;
            fksdb_writer *writer;
            options.flags = FKSDB_WRITER_COMPRESS;
            return fksdb_writer_open("db", &options, &writer) != FKSDB_UNSUPPORTED;
        }""")
    run("gcc", SMALLEST[1], "-c", "fksdb.c")
    for name in "write", "compress":
        run("gcc", "-I.", "-o", name, f"{name}.c", "fksdb.o")
    run("./compress")
    run("./write", "db", "ada", "1815", "alan", "1912", "grace", "1906")
    assert Path("db").read_bytes() == (GOLDEN / "small.fksdb").read_bytes()


@pytest.mark.parametrize("language, name, command", [
    ("make", "Makefile", "make"), ("cmake", "CMakeLists.txt", "cmake . && make"),
    ("meson", "meson.build", "meson setup out && ninja -C out && cp out/lookup .")])
def test_the_lines_of_the_manual(language, name, command):
    manual = (ROOT / "spec/building.md").read_text()
    Path(name).write_text(re.search(f"```{language}\n(.*?)```", manual, re.S)[1])
    if language != "cmake":  # the whole library takes long to optimise, so that is done once
        Path("fksdb.c").write_text("#define FKSDB_READER_ONLY\n" + Path("fksdb.c").read_text())
    run("sh", "-c", command)
    assert run("./lookup", GOLDEN / "small.fksdb", "alan") == "1912\n"
    assert " -O" in "".join(run("grep", "-rh", "--include=flags.make", "--include=Makefile",
                                "--include=build.ninja", "-e", " -O[23]", "."))


def test_it_needs_no_xxhash_but_can_use_ones_own():
    assert "xxhash.h" not in run("gcc", "-M", "fksdb.c")
    assert "Yann Collet" in Path("fksdb.c").read_text()
    assert "xxhash.h" in run("gcc", "-M", "-DFKSDB_OWN_XXHASH", "fksdb.c")
    run("gcc", "-fsyntax-only", "-DFKSDB_OWN_XXHASH", "fksdb.c")


@pytest.mark.parametrize("compiler", [
    ["gcc"], ["clang"], [ROOT / "build/cross/bin/zig", "cc", "-target", "native-linux-gnu.2.17"]],
    ids=["gcc", "clang", "glibc 2.17"])
def test_behind_other_headers(compiler):
    headers = "stdio string stdlib math time fcntl unistd signal pthread sched sys/stat".split()
    Path("all.c").write_text("".join(f"#include <{name}.h>\n" for name in headers)
                             + '#include "fksdb.c"\n#include "write.c"\n')
    run(*compiler, "-Wall", "-Wextra", "-Werror", "-I.", SMALLEST[1], "all.c", "-pthread",
        "-o", "all")
    run("./all", "db", "ada", "1815", "alan", "1912", "grace", "1906")
    assert Path("db").read_bytes() == (GOLDEN / "small.fksdb").read_bytes()
    assert "No such file" in run("./all", "nowhere/db", "a", "b", status=2)
    assert "before any system header" in run("gcc", "-std=c11", "-I.", "-E", "all.c", status=1)


@pytest.mark.parametrize("start, flags", [
    ("#include <string.h>\n#include <unistd.h>\n#define _GNU_SOURCE", []),
    ("#define _POSIX_C_SOURCE 200809L\n#include <stdio.h>", SMALLEST[:1]),
    ("#include <stdio.h>", ["-std=c11", "-D_XOPEN_SOURCE=700", "-DFKSDB_PORTABLE"])])
def test_behind_headers_that_chose_their_features(start, flags):
    Path("all.c").write_text(f'{start}\n#include "fksdb.c"\n#include "lookup.c"\n')
    run("gcc", "-Wall", "-Wextra", "-Werror", "-I.", SMALLEST[1], *flags, "all.c", "-o", "all")
    assert run("./all", GOLDEN / "small.fksdb", "ada") == "1815\n"
    assert "cannot open: No such file" in run("./all", "missing", "ada", status=2)
