"""tools/install-packages, on a pretended system whose PATH holds no real package tool."""
import shutil
from pathlib import Path

import pytest
from conftest import ROOT, run

FAKES = {
    "id": 'echo "$FAKE_UID"',
    "sudo": 'echo sudo >>calls; exec "$@"',
    "dpkg-query": 'case $4 in here) echo installed ;; removed) echo config-files ;; esac',
    "apt-get": """shift 3; echo "$*" >>calls
        case $* in update) : >lists ;; *unknown*) exit 100 ;; *) [ -e lists ] ;; esac""",
}
INSTALL = "install -y --no-install-recommends --no-remove"


@pytest.fixture
def install(tmp_path):
    """Runs the script, and returns what it said and the calls that it made."""
    for name in "env", "grep":
        Path(name).symlink_to(shutil.which(name))
    for name, script in FAKES.items():
        Path(name).write_text(f"#!/bin/sh\n{script}\n")
        Path(name).chmod(0o755)
    Path("calls").touch()
    return lambda *packages, uid="0", status=0: (
        run(ROOT / "tools/install-packages", *packages, status=status, PATH=tmp_path, FAKE_UID=uid),
        Path("calls").read_text().splitlines())


def test_nothing_missing(install):
    assert install("here", uid="1000") == ("", [])


def test_only_the_missing_are_installed_and_with_sudo(install):
    Path("lists").touch()
    assert install("new", "here", "removed", uid="1000") == (
        "install-packages: installing with sudo: new removed\n", ["sudo", f"{INSTALL} new removed"])


def test_a_fresh_system_gets_its_lists(install):
    assert install("new")[1] == [f"{INSTALL} new", "update", f"{INSTALL} new"]


def test_an_unknown_package_fails(install):
    assert "could not install: unknown" in install("unknown", status=2)[0]


def test_without_sudo_the_command_for_root_is_given(install):
    Path("sudo").unlink()
    said, calls = install("new", uid="1000", status=2)
    assert "as root, run: apt-get install new" in said and calls == []


def test_without_apt_the_packages_are_listed(install):
    Path("apt-get").unlink()
    assert install("here", "new")[0].endswith("what Debian calls: here new\n")
