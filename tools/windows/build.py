"""Builds the portable zip for 64-bit Windows, on any system that has micromamba.

python -m tools.windows.build [--out dist]
"""

from __future__ import annotations

import argparse
import importlib.resources
import io
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from saecore import __version__
from tools.windows.licences import write_licences
from tools.windows.trimming import trim

ROOT = Path(__file__).parents[2]
PYTHON = "3.12"
# Of Windows' 260 characters; the rest is for the folder that the user unzips into.
LONGEST_PATH = 150


def build(out: Path) -> Path:
    """Write the zip into a folder, and return its path."""
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        bundle = work / "saemap"
        python = bundle / "python"
        _environment(work / "windows", "--platform", "win-64")
        _copy_python(work / "windows", python)
        _install_packages(python / "Lib" / "site-packages", work)
        write_licences(bundle / "licences", python, _conda_packages(work / "windows"))
        trim(python)
        _compile(python / "Lib", work / "host")
        _launcher(bundle / "saemap.exe", "w64.exe", "pythonw.exe", "saemap.desktop")
        _launcher(bundle / "saemap-cli.exe", "t64.exe", "python.exe", "saemap.cli")
        readme = Path(__file__).with_name("README.txt")
        (bundle / readme.name).write_text(readme.read_text("utf-8"), "utf-8-sig", newline="\r\n")
        out.mkdir(parents=True, exist_ok=True)
        return _archive(bundle, out / f"saemap-{__version__}-windows.zip")


def _run(*command: object) -> None:
    subprocess.run([str(word) for word in command], check=True)


def _environment(folder: Path, *options: str) -> None:
    """conda-forge's Python brings Microsoft's C and C++ runtimes, which need no installing."""
    if not shutil.which("micromamba"):
        sys.exit("The build needs micromamba on the PATH.")
    create = ("micromamba", "create", "--quiet", "--yes", "--prefix", folder, *options)
    _run(*create, "--override-channels", "--channel", "conda-forge", f"python={PYTHON}")


def _conda_packages(environment: Path) -> list[dict[str, str]]:
    return [json.loads(file.read_bytes()) for file in environment.glob("conda-meta/*.json")]


def _copy_python(environment: Path, python: Path) -> None:
    shutil.copytree(environment / "DLLs", python / "DLLs")
    shutil.copytree(
        environment / "Lib", python / "Lib", ignore=shutil.ignore_patterns("site-packages")
    )
    # Beside python.exe, libraries are found without conda's changes to the PATH.
    for pattern in ("Library/bin/*.dll", "*.dll", "python.exe", "pythonw.exe"):
        for file in environment.glob(pattern):
            shutil.copyfile(file, python / file.name)
    # With this file, Python heeds neither the registry nor the user's own packages.
    search_path = "DLLs\nLib\nLib\\site-packages\nimport site\n"
    (python / f"python{PYTHON.replace('.', '')}._pth").write_text(search_path, "ascii")


def _install_packages(target: Path, work: Path) -> None:
    """From the committed code, since setuptools would pack what older builds left behind."""
    _run("git", "clone", "--quiet", ROOT, work / "source")
    uv = (sys.executable, "-m", "uv", "--quiet")
    _run(*uv, "build", "--wheel", "--out-dir", work / "wheel", work / "source")
    platform = ("--python-platform", "windows", "--python-version", PYTHON)
    options = ("--target", target, "--only-binary", ":all:", "--link-mode", "copy")
    _run(*uv, "pip", "install", *platform, *options, *(work / "wheel").glob("*.whl"))


def _compile(library: Path, host: Path) -> None:
    """Byte code spares the first start a minute. Unzipping changes dates, so it ignores them."""
    _environment(host)
    python = host / ("python.exe" if sys.platform == "win32" else "bin/python")
    options = ("-q", "-f", "-j0", "--invalidation-mode", "unchecked-hash", "-s", library.parent)
    _run(python, "-W", "ignore", "-m", "compileall", *options, library)


def _launcher(path: Path, stub: str, python: str, module: str) -> None:
    """distlib's stub, the one pip uses, runs the zip at its own end with the Python it names."""
    program = io.BytesIO()
    with zipfile.ZipFile(program, "w") as archive:
        lines = ["if __name__ == '__main__':", f"from {module} import main", "exit(main())"]
        archive.writestr("__main__.py", "from sys import exit\n" + "\n    ".join(lines))
    start = importlib.resources.files("distlib").joinpath(stub).read_bytes()
    path.write_bytes(
        start + f"#!<launcher_dir>\\python\\{python}\r\n".encode() + program.getvalue()
    )


def _archive(bundle: Path, path: Path) -> Path:
    files = {file.relative_to(bundle.parent).as_posix(): file for file in bundle.rglob("*")}
    if len(longest := max(files, key=len)) > LONGEST_PATH:
        sys.exit(f"This path has over {LONGEST_PATH} characters: {longest}")
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for name in sorted(files):
            if files[name].is_file():
                archive.write(files[name], name)
        size = sum(entry.file_size for entry in archive.infolist())
    print(f"{path}: {path.stat().st_size / 1e6:.0f} MB, {size / 1e6:.0f} MB unzipped")
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist")
    build(parser.parse_args().out)
