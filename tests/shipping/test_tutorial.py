"""The tutorial shows what really happens, when its blocks are run from top to bottom."""
import doctest
import re
import sys
from pathlib import Path

import pytest
from conftest import ROOT, environment_for, run

PAGE = (ROOT / "spec/tutorial.md").read_text()


def run_console(block, variables):
    """A backslash continues a command, and ... in the output stands for any text within a line."""
    _, *parts = re.split(r"^\$ ((?:.*\\\n)*.*\n)", block, flags=re.M)
    commands, outputs = parts[0::2], parts[1::2]
    assert commands
    # A zero byte ends each command's output, and leaves $? for the next command to see.
    script = "".join(f"{command}status=$?; printf '\\0'; (exit $status)\n" for command in commands)
    *printed, _ = run("bash", "-c", script + "true", **variables).split("\0")
    for command, shown, actual in zip(commands, outputs, printed, strict=True):
        pattern = ".+".join(map(re.escape, shown.split("...")))
        assert re.fullmatch(pattern, actual), f"$ {command}{actual}"


def run_python(block, session):
    test = doctest.DocTestParser().get_doctest(block, session, "tutorial", None, 0)
    result = doctest.DocTestRunner(verbose=False).run(test, clear_globs=False)
    assert result.attempted > 0 and result.failed == 0
    session.update(test.globs)


def test_the_blocks_print_what_they_show(installed, monkeypatch):
    """The Python blocks share one session, which stays open while the commands replace its file."""
    monkeypatch.syspath_prepend(ROOT / "build/python")
    session, languages = {}, set()
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", PAGE, re.M | re.S):
        languages.add(language)
        if language == "console":
            run_console(block, environment_for(installed))
        elif language == "pycon":
            run_python(block, session)
        elif language == "c":
            Path("vendor.c").write_text(block)
            run("cc", "-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror", "-fsyntax-only",
                f"-I{installed}/include", "vendor.c")
    assert languages == {"console", "pycon", "c"}
    assert Path(sys.modules["fksdb"].__file__).is_relative_to(ROOT / "build")


@pytest.mark.parametrize("name", ["updating", "types"])
def test_other_pages_print_what_they_show(installed, name):
    page = (ROOT / f"spec/{name}.md").read_text()
    run_console("".join(re.findall(r"^```console\n(.*?)^```$", page, re.M | re.S)),
                environment_for(installed))
