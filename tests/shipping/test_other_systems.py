"""The build and its scripts, as far as Linux can stand in for macOS and FreeBSD."""
import os
import re
import shutil
from pathlib import Path

from conftest import ROOT, copy_sources, run

GNU_ONLY = (r"realpath|readlink -f|-printf|stat -c|sed -i|grep -P|--parents|--transform|\bnproc\b|"
            r"mapfile|ln -\w*r|date -d|xargs -[dr]|/bin/bash")


def test_the_scripts_of_users_name_no_option_of_gnu():
    for script in "tools/quickstart", "tools/install-packages", *ROOT.glob("tools/packaging/*"):
        if Path(script).name != "make-deb":
            assert not re.findall(GNU_ONLY, (ROOT / script).read_text()), script


def test_a_build_with_other_tools_and_libraries_that_only_pkg_config_knows(tmp_path):
    """BusyBox and the original awk stand in for BSD's tools."""
    tools, keg, tree = tmp_path / "tools", tmp_path / "keg", copy_sources(tmp_path / "tree")
    tools.mkdir()
    keg.mkdir()
    for name in "ninja cc as ld ar pkg-config".split():
        (tools / name).symlink_to(shutil.which(name))
    (tools / "awk").symlink_to(shutil.which("original-awk"))
    (tools / "python3").symlink_to("/usr/bin/python3")
    (tools / "uname").write_text("#!/bin/sh\necho FreeBSD\n")
    (tools / "uname").chmod(0o755)
    (tools / "printenv").symlink_to(shutil.which("printenv"))
    for name in set(run("busybox", "--list").split()) - set(os.listdir(tools)) - {"dpkg"}:
        (tools / name).symlink_to(shutil.which("busybox"))
    (keg / "libzstd.pc").write_text(
        f"Name: zstd\nDescription: x\nVersion: 1\nCflags: -I{keg}\nLibs: -L{keg} -lzstd\n")
    (keg / "zstd.h").write_text("#include_next <zstd.h>\n")

    run("ninja", "all", "dist", cwd=tree, PATH=str(tools), CFLAGS="-O0 -w", PKG_CONFIG_PATH=keg)
    assert f"{keg}/zstd.h" in run("ninja", "-t", "deps", cwd=tree)
    assert "] CC " not in run("ninja", "install", cwd=tree, PATH=str(tools),
                              PREFIX=tmp_path / "prefix")
    assert f"-L{keg}" in (tmp_path / "prefix/lib/cmake/fksdb/fksdb-config.cmake").read_text()
    amalgamation = "build/amalgamation/fksdb.c"
    assert (tree / amalgamation).read_text() == (ROOT / amalgamation).read_text()
    flags = run("pkg-config", "--cflags", "--libs", "fksdb",
                PKG_CONFIG_PATH=tmp_path / "prefix/lib/pkgconfig")
    run("cc", ROOT / "libfksdb/examples/lookup.c", *flags.split())
    assert run("./a.out", ROOT / "tests/golden/small.fksdb", "ada") == "1815\n"
