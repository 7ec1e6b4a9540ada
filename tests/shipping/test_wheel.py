"""Each way of installing the Python package gives one that works, with its commands."""
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ROOT, VERSION, copy_sources, needed_libraries, run

TOOLS = ROOT / "build/cross/bin"
NEWEST = "3.15"


def install_and_use(python, source):
    run(python, "-m", "venv", "--clear", "env")
    run("env/bin/pip", "install", "--no-cache-dir", source, CFLAGS="-O0")
    assert f"{VERSION} {Path.cwd()}/env/" in run(
        "env/bin/python", "-c", "import fksdb; print(fksdb.__version__, fksdb.__file__)")
    (package,) = {path.resolve() for path in Path("env").glob("lib/*/site-packages/fksdb")}
    (extension,) = package.glob("_native.*so")
    assert (package / "py.typed").exists() and (package / "_native.pyi").exists()
    assert run("nm", "-Dj", "--defined-only", extension) == "PyInit__native\n"
    assert "\nTest passed." in run("env/bin/python", "-m", "doctest", "-v", ROOT / "README.md")
    run("sh", "-c", "printf 'ada\\t1815\\n' | gzip | env/bin/fksdb-build --compress -o db")
    assert run("env/bin/fksdb-check", "db") == "db: ok\n"
    assert run("env/bin/fksdb-get", "db", "ada") == "1815\n"
    return extension


def run_the_tests():
    run("env/bin/pip", "install", "numpy", "pytest")
    run("env/bin/python", "-B", "-m", "pytest", "-p", "no:cacheprovider", ROOT / "tests/python",
        "-k", "not stubs and not leaks and not costs", f"--basetemp={Path.cwd()}/tests")


def other_python(*packages):
    command = "micromamba", "create", "-qy", "-p", Path.cwd() / "python", "-c", "conda-forge"
    if not shutil.which("micromamba") or subprocess.run([*command, *packages]).returncode != 0:
        pytest.skip(f"micromamba is missing, or cannot fetch {packages}")
    return "python/bin/python"


def test_the_wheel_needs_nothing_and_serves_the_oldest_and_the_newest_python():
    run("ninja", "wheel", cwd=ROOT)
    (wheel,) = ROOT.glob(f"build/fksdb-{VERSION}-cp311-abi3-manylinux_2_17_*.whl")
    assert 'tag: "manylinux_2_17_' in " ".join(run(TOOLS / "auditwheel", "show", wheel).split())
    run(TOOLS / "abi3audit", "--strict", wheel)
    extension = install_and_use("/usr/bin/python3", wheel)
    for program in extension, *Path("env/bin").glob("fksdb-*"):
        assert not {name for name in needed_libraries(program) if "zstd" in name or "xxh" in name}
    assert b"see lsattr" in extension.read_bytes()  # a guard that old headers must not remove
    assert "Yann Collet" in extension.with_name("NOTICES").read_text()
    assert "perfect hash" in next(extension.parents[1].glob("fksdb-*/METADATA")).read_text()
    install_and_use(other_python(f"python={NEWEST}"), wheel)
    run_the_tests()


def test_the_sdist_on_free_threaded_python():
    python = other_python("python-freethreading=3.14")
    tree = copy_sources(Path.cwd() / "tree")
    assert "this system's zstd" in run("ninja", "wheel", cwd=tree, PYTHON=TOOLS / "python",
                                       CFLAGS="-O0")
    sdist = tree / f"build/sdist/fksdb-{VERSION}.tar.gz"
    assert "abi3" not in install_and_use(python, sdist).name
    run_the_tests()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a repository")
def test_from_the_repository():
    install_and_use("/usr/bin/python3", f"git+file://{ROOT}#subdirectory=libfksdb/python")


def test_the_extension_uses_no_macro_that_changes_with_the_headers():
    """From 3.12 on, these return no new reference, though 3.11 needs one."""
    for source in ROOT.glob("libfksdb/python/native/*"):
        assert "Py_RETURN_" not in source.read_text(), source
