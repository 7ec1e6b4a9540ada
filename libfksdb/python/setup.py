"""Compiles the extension and the commands, each with the library in it. It needs zstd and zlib.

FKSDB_ZSTD_SOURCE may name a folder with zstd as one file, zstd.c, which is then compiled in too.
"""
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from setuptools import Command, Extension, setup

os.chdir(Path(__file__).resolve().parent)
GATHER = Path("../../tools/packaging/gather-sources").resolve()
ZSTD_SOURCE = os.environ.get("FKSDB_ZSTD_SOURCE")
IS_FREE_THREADED = bool(sysconfig.get_config_var("Py_GIL_DISABLED"))  # that has no stable ABI
ON_MACOS = sys.platform == "darwin"

# An sdist comes with the sources, and a checkout gathers them.
if GATHER.exists() and not Path("PKG-INFO").exists():
    subprocess.run([GATHER, Path("library").resolve()], cwd="../..", check=True)
if ZSTD_SOURCE:
    shutil.copytree(ZSTD_SOURCE, "library/zstd", dirs_exist_ok=True)


def found(option: str) -> list[str]:
    """The folders of the libraries, where pkg-config knows them."""
    names = ["zlib"] if ZSTD_SOURCE else ["libzstd", "zlib"]
    answers = [subprocess.run(["pkg-config", option, name], capture_output=True, text=True).stdout
               for name in names if shutil.which("pkg-config")]
    return [flag[2:] for flag in shlex.split(" ".join(answers))]


def sources(pattern: str) -> list[str]:
    return sorted(map(str, Path().glob(pattern)))


MAINS = sources("library/tools/*.c")
COMPILING = {"include_dirs": ["library", "library/zstd", *found("--cflags-only-I")]}
MACROS = [("FKSDB_API", ""), ("_GNU_SOURCE", "1"), ("_FILE_OFFSET_BITS", "64"),
          ("ZSTDLIB_VISIBLE", ""), ("ZSTDERRORLIB_VISIBLE", ""), ("ZDICTLIB_VISIBLE", "")]
LEVEL = [] if "-O" in os.environ.get("CFLAGS", "") else ["-O2"]
FLAGS = [*LEVEL, "-g0", "-fvisibility=hidden", "-fno-wrapv", "-ffunction-sections",
         "-fdata-sections"]
LINKING = {"library_dirs": found("--libs-only-L")}
LINK_FLAGS = ["-pthread", "-Wl,-dead_strip" if ON_MACOS else "-Wl,--gc-sections"]
ZSTD = [] if ZSTD_SOURCE else ["zstd"]


class BuildCommands(Command):
    """Takes the place of build_scripts, whose folder is installed as it is."""
    user_options: list[Any] = []

    def initialize_options(self) -> None:
        self.build_dir = None

    def finalize_options(self) -> None:
        self.set_undefined_options("build", ("build_scripts", "build_dir"))

    def get_source_files(self) -> list[str]:
        return []

    def run(self) -> None:
        self.run_command("build_clib")
        library: Any = self.get_finalized_command("build_clib")
        for main in MAINS:
            objects = library.compiler.compile([main], library.build_temp, MACROS, **COMPILING,
                                               extra_postargs=FLAGS)
            library.compiler.link_executable(
                [*objects, f"{library.build_clib}/libfksdb_parts.a"], Path(main).stem,
                self.build_dir, [*ZSTD, "z", *["iconv"] * ON_MACOS], **LINKING,
                extra_postargs=LINK_FLAGS)


PARTS: Any = ("fksdb_parts", {
    "sources": ["library/fksdb.c", *sources("library/tools/*/**/*.c"),
                *["library/zstd/zstd.c"] * bool(ZSTD_SOURCE)],
    "macros": MACROS, "cflags": FLAGS, **COMPILING})
(VERSION,) = re.findall(r'#define FKSDB_VERSION "(.*)"', Path("library/fksdb.h").read_text())

setup(version=VERSION, libraries=[PARTS], scripts=MAINS,
      cmdclass={"build_scripts": BuildCommands},
      options={} if IS_FREE_THREADED else {"bdist_wheel": {"py_limited_api": "cp311"}},
      ext_modules=[Extension(
          "fksdb._native", sources("native/*.c"), include_dirs=["library"],
          define_macros=[("FKSDB_API", ""), *[("FKSDB_FREE_THREADED", "1")] * IS_FREE_THREADED],
          extra_compile_args=FLAGS, library_dirs=LINKING["library_dirs"],
          extra_link_args=[*LINK_FLAGS, *(f"-l{name}" for name in ZSTD)],
          py_limited_api=not IS_FREE_THREADED)])
