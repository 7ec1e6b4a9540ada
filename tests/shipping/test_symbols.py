"""What the libraries export, need and pull into a program."""
import re
from pathlib import Path

from conftest import HEADER, ROOT, needed_libraries, run

SHARED, STATIC = ROOT / "build/libfksdb.so", ROOT / "build/libfksdb.a"


def symbols(*arguments):
    lines = run("nm", "--portability", *arguments).splitlines()
    return {line.split()[0] for line in lines if line and not line.endswith(":")}


def declared_functions():
    """As the compiler sees them, so that one without FKSDB_API is noticed."""
    run("gcc", "-fsyntax-only", "-aux-info", "declared", "-x", "c", HEADER)
    return set(re.findall(r"\b(fksdb_\w+) \((?!\*)", Path("declared").read_text()))


def test_the_shared_library_exports_the_header_under_a_version():
    exported = symbols("--dynamic", "--defined-only", SHARED)
    versions = {name for name in exported if re.fullmatch(r"FKSDB_[\d.]+", name)}
    pairs = [name.split("@@") for name in exported - versions]
    assert {version for _, version in pairs} == versions
    assert {name for name, _ in pairs} == declared_functions()
    assert "Library soname: [libfksdb.so.1]" in run("readelf", "-d", SHARED, LC_ALL="C")


def test_the_shared_library_needs_only_libc_zstd_and_xxhash():
    needed = {name.split(".")[0] for name in needed_libraries(SHARED) if not name.startswith("ld")}
    assert {"libc", "libzstd"} <= needed <= {"libc", "libzstd", "libxxhash"}
    assert "undefined symbol" not in run("ldd", "-r", SHARED)


def test_the_static_library_keeps_to_its_prefix():
    names = symbols("--extern-only", "--defined-only", STATIC)
    assert "fksdb_get" in names
    assert [name for name in names if not name.startswith(("fksdb_", "__"))] == []


def test_a_reader_links_none_of_the_writer():
    reading = [name for name in declared_functions()
               if not name.startswith(("fksdb_writer_", "fksdb_set_assemble", "fksdb_patch_"))]
    run("cc", f"-I{HEADER.parent}", ROOT / "libfksdb/examples/lookup.c",
        *(f"-Wl,--require-defined={name}" for name in reading), STATIC, "-lzstd", "-lxxhash")
    writer = symbols("--extern-only", "--defined-only",
                     *ROOT.glob("build/obj/libfksdb/writer/**/*.o"))
    linked = symbols("a.out")
    assert "fksdb_writer_open" in writer and "fksdb_cursor_next" in linked
    assert linked & writer == set()
    assert [name for name in linked if name.startswith(("ZSTD_compress", "ZDICT_"))] == []


def test_the_man_page_agrees_with_the_header():
    page = (ROOT / "tools/man/fksdb.3").read_text()
    assert set(run("tools/packaging/list-functions", cwd=ROOT).split()) == declared_functions()
    prototypes = re.findall(r"^\.Ft (.*)\n\.Fn (\w+) (.*)", page, re.MULTILINE)
    assert {name for _, name, _ in prototypes} == declared_functions()
    Path("page.c").write_text("".join(
        "{} {}({});\n".format(result, name, parameters.replace('" "', ", ")).replace('"', "")
        for result, name, parameters in prototypes))
    run("cc", "-fsyntax-only", "-include", HEADER, "page.c")

    unlisted = {"FKSDB_H", "FKSDB_API"}
    constants = re.compile(r"\bFKSDB_\w*[A-Z]\b")
    assert set(constants.findall(page)) == set(constants.findall(HEADER.read_text())) - unlisted
