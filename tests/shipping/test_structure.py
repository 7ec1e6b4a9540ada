"""The rules of spec/architecture.md about what may know of what."""
import re

from conftest import ROOT, run


def sources(*folders):
    return {str(path.relative_to(ROOT)): path.read_text()
            for folder in folders for path in (ROOT / folder).rglob("*.[ch]")}


def test_includes_point_downward():
    for folder, allowed in (("format", "format/"), ("libfksdb/python", r"\w+\.h$"),
                            ("libfksdb/reader", "fksdb.h|format/|libfksdb/(common|os|reader)/"),
                            ("libfksdb/writer",
                             "fksdb.h|format/|libfksdb/(common|os|types|writer)/"),
                            ("libfksdb/types", "fksdb.h|format/|libfksdb/(common|types)/"),
                            ("tools", "fksdb.h|tools/")):
        for name, text in sources(folder).items():
            for included in re.findall(r'#include "(.*)"', text):
                assert re.match(allowed, included), name


def test_the_reader_needs_only_iso_c():
    files = [name for name in sources("libfksdb/reader") if name.endswith(".c")]
    flags = "-std=c11", "-I.", "-Ilibfksdb/include"
    headers = run("gcc", *flags, "-M", *files, cwd=ROOT)
    assert not re.findall(r"/(?:unistd|fcntl|pthread|sys/stat|sys/types|sys/mman)\.h", headers)
    run("gcc", *flags, "-Werror=implicit-function-declaration", "-fsyntax-only", *files, cwd=ROOT)


def test_few_files_know_which_layout_they_have():
    asks = r"FKSDB_FLAG_FIXED|fksdb_(fixed|sorted)_|has_key_order|sorts_by_hash|is_fixed"
    library = sources("format", *(f"libfksdb/{part}" for part in
                                  ("reader", "writer", "checker", "assembler", "common")))
    knowing = [name for name, text in library.items()
               if re.search(asks, text) and "/layout/" not in name]
    assert len(knowing) <= 10, knowing
