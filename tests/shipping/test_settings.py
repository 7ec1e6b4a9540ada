"""ninja follows CC and the flags, and remembers them."""
from conftest import copy_sources, run

OBJECT = "build/obj/libfksdb/examples/lookup.c.o"


def test_a_change_rebuilds_and_silence_does_not(tmp_path):
    tree = copy_sources(tmp_path / "tree")

    def compiles(**variables):
        return "] CC " in run("ninja", OBJECT, cwd=tree, **variables)

    def switches():
        return run("readelf", "--string-dump=.GCC.command.line", tree / OBJECT)

    assert compiles() and not compiles()
    assert compiles(CC="gcc -frecord-gcc-switches", CFLAGS="-Os") and "-Os" in switches()
    assert not compiles() and not compiles(CFLAGS="-Os")
    assert "keeping CFLAGS=-Os" in run("ninja", OBJECT, cwd=tree)
    assert compiles(CFLAGS="") and "-O2" in switches()
    assert compiles(CPPFLAGS="-Dfksdb_close=marker") and "marker" in run("nm", tree / OBJECT)
    assert compiles(CPPFLAGS="-DQUOTED='$(>ran)'") and not compiles()
    assert not (tree / "ran").exists()


def test_ldflags_reach_the_library_and_the_commands(tmp_path):
    tree = copy_sources(tmp_path / "tree")
    run("ninja", cwd=tree, CFLAGS="-O0", LDFLAGS="-Wl,-rpath,$ORIGIN/marker")
    for name in "libfksdb.so", "fksdb-build", "fksdb-get":
        assert "[$ORIGIN/marker]" in run("readelf", "-d", tree / "build" / name)
