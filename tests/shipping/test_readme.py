"""The README shows what really happens."""
import re
import shutil

from conftest import ROOT, environment_for, readme_blocks, run

EXAMPLE = ROOT / "libfksdb/examples/lookup.c"


def test_the_c_block_is_the_example():
    assert readme_blocks("c") == [EXAMPLE.read_text()]


def test_console_blocks_print_what_they_show(installed):
    """All run in one shell, in a folder that holds the sources. A backslash continues a command."""
    for source in EXAMPLE, *ROOT.glob("build/amalgamation/fksdb.[ch]"):
        shutil.copy(source, ".")
    _, *parts = re.split(r"^\$ ((?:.*\\\n)*.*\n)", "".join(readme_blocks("console")), flags=re.M)
    commands, shown = parts[0::2], parts[1::2]
    assert commands
    # A zero byte ends each command's output, and leaves $? for the next command to see.
    script = "".join(f"{command}status=$?; printf '\\0'; (exit $status)\n" for command in commands)
    *printed, _ = run("bash", "-c", script + "true", **environment_for(installed)).split("\0")
    assert list(zip(commands, printed)) == list(zip(commands, shown))


def test_links_lead_to_files():
    for page in ROOT / "README.md", *ROOT.glob("spec/*.md"):
        for target in re.findall(r"\]\(([\w./-]+)(?:#[\w-]*)?\)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
