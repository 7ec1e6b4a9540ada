"""Compiles the extension with the library in it. It needs the headers of zstd and xxHash."""
import re
import subprocess
from pathlib import Path

from setuptools import Extension, setup

HERE = Path(__file__).resolve().parent
AMALGAMATE = HERE.parent.parent / "tools/packaging/amalgamate"

# An sdist comes with the amalgamation, and a checkout makes it.
if AMALGAMATE.exists() and not (HERE / "PKG-INFO").exists():
    subprocess.run([AMALGAMATE, HERE / "library"], cwd=HERE.parent.parent, check=True)
    (HERE / "library/fksdb.c.d").unlink()
(VERSION,) = re.findall(r'#define FKSDB_VERSION "(.*)"', (HERE / "library/fksdb.h").read_text())

setup(version=VERSION,
      options={"bdist_wheel": {"py_limited_api": "cp311"}},
      ext_modules=[Extension(
          "fksdb._native",
          ["library/fksdb.c", *sorted(f"native/{each.name}" for each in HERE.glob("native/*.c"))],
          include_dirs=["library"], libraries=["zstd"], define_macros=[("FKSDB_API", "")],
          extra_compile_args=["-fvisibility=hidden", "-fno-wrapv", "-g0"], py_limited_api=True)])
