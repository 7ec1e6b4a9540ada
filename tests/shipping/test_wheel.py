"""Each way of installing the Python package gives one that runs the manual's examples."""
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, VERSION, run


def install_and_use(*source):
    run("/usr/bin/python3", "-m", "venv", "--system-site-packages", "--without-pip", "env")
    run("env/bin/python", "-m", "pip", "install", "--no-index", "--no-build-isolation",
        "--no-cache-dir", *source)
    assert run("env/bin/python", "-c", "import fksdb; print(fksdb.__version__, fksdb.__file__)"
               ).startswith(f"{VERSION} {Path.cwd()}/env/")
    (package,) = Path("env").glob("lib/*/site-packages/fksdb")
    assert (package / "py.typed").exists() and (package / "_native.pyi").exists()
    assert run("nm", "-Dj", "--defined-only", package / "_native.abi3.so") == "PyInit__native\n"
    for page in "README.md", "spec/python.md":
        assert "\nTest passed." in run("env/bin/python", "-m", "doctest", "-v", ROOT / page)


def test_the_wheel_and_the_sdist():
    run("ninja", "wheel", cwd=ROOT)
    install_and_use(*ROOT.glob(f"build/fksdb-{VERSION}-cp311-abi3-*.whl"))
    shutil.rmtree("env")
    install_and_use(ROOT / f"build/sdist/fksdb-{VERSION}.tar.gz")


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a repository")
def test_from_the_repository():
    install_and_use(f"git+file://{ROOT}#subdirectory=libfksdb/python")
