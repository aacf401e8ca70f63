import subprocess
import sys
import tomllib
from pathlib import Path

import saecore

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


def test_every_package_is_listed():
    setuptools = PROJECT["tool"]["setuptools"]
    found = {
        ".".join([name, *module.parent.relative_to(ROOT / folder).parts])
        for name, folder in setuptools["package-dir"].items()
        for module in (ROOT / folder).rglob("*.py")
    }
    assert sorted(setuptools["packages"]) == sorted(found)


def test_the_version_is_one():
    assert PROJECT["project"]["version"] == saecore.__version__


def test_help_imports_no_heavy_library():
    script = (
        "import contextlib, sys\n"
        "from saemap.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "print(sorted({'numpy', 'pandas', 'dash', 'pydantic'} & set(sys.modules)))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    assert "inspect" in printed
    assert printed.splitlines()[-1] == "[]"
