"""Removes from the bundle what saemap never loads."""

from __future__ import annotations

import shutil
from pathlib import Path

from saemap.locales import LANGUAGES

_OF_PYTHON = (
    *("Lib/test", "Lib/idlelib", "Lib/tkinter", "Lib/turtledemo", "Lib/ensurepip", "Lib/lib2to3"),
    *("Lib/pydoc_data", "DLLs/_test*", "DLLs/_tkinter*", "tcl*.dll", "tk*.dll"),
)
_OF_PACKAGES = (
    # For developers: tests, sources of compiled code, and scripts' debugging aids.
    *("bin", "**/tests", "**/*.lib", "**/*.pdb", "**/*.pyx", "**/*.pxd", "**/*.h", "**/*.hpp"),
    *("**/*.js.map", "dash*/**/*.dev.js", "dash*/**/*.pyi", "dash/testing", "pyarrow/include"),
    *("**/*.c", "**/*.cpp"),
    # Charts are plain dictionaries, and no picture is an AVIF.
    *("plotly/graph_objs/[a-z]*/", "plotly/express", "plotly/figure_factory", "PIL/_avif*"),
    # For Jupyter.
    *("share", "etc", "*/labextension", "*/nbextension", "plotly/package_data/widgetbundle.js"),
    # Arrow's network services, and sample data.
    *("pyarrow/*flight*", "pyarrow/*substrait*", "pyarrow/src", "sklearn/datasets/images"),
    *("matplotlib/mpl-data/sample_data", "plotly/package_data/datasets"),
)


def trim(python: Path) -> None:
    """Trim a Python's folder, with its packages installed."""
    packages = python / "Lib" / "site-packages"
    unused = [path for pattern in _OF_PYTHON for path in python.glob(pattern)]
    unused += [path for pattern in _OF_PACKAGES for path in packages.glob(pattern)]
    locales = (packages / "babel" / "locale-data").glob("*.dat")
    unused += [path for path in locales if path.stem.split("_")[0] not in ("root", *LANGUAGES)]
    for path in unused:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
