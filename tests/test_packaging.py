import ast
import importlib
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


def test_the_app_takes_only_what_the_faces_of_the_core_export():
    """import-linter lists the faces, but cannot see which names are taken from them."""
    (allowed,) = (
        contract["allowed_imports"]
        for contract in PROJECT["tool"]["importlinter"]["contracts"]
        if "allowed_imports" in contract
    )
    faces = {rule.partition(" -> ")[2] for rule in allowed}
    private = [
        f"{file.relative_to(ROOT)}: {node.module}.{name}"
        for file in (ROOT / "app").rglob("*.py")
        for node in ast.walk(ast.parse(file.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module in faces
        for name in (alias.name for alias in node.names)
        if f"{node.module}.{name}" not in faces
        and name not in ("__version__", *importlib.import_module(node.module).__all__)
    ]
    assert private == []
