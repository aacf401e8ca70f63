"""Records what a release computes, stores and promises, for ``tests/releases``.

Run it once, on the release's commit: ``python -m tools.record_release COMMIT``.
"""

from __future__ import annotations

import json
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

import tomli_w

import saecore
from saecore.analysis.document import map_files
from saemap.workspace import Workspace

from .release_cases import analyses, write_files
from .release_surface import surface

RELEASES = Path(__file__).parents[1] / "tests" / "releases"
# The analyses that also become projects of the data folder, with their kinds.
PROJECTS = {
    "unit-textbook": "poverty",
    "area-ready": "areas",
    "rates-by-year": "rates",
    "laboratory": "laboratory",
}


def record(target: Path) -> None:
    """Write ``surface.json``, ``runs.zip`` and ``data-folder.zip`` into a new folder."""
    with tempfile.TemporaryDirectory() as runs, tempfile.TemporaryDirectory() as data:
        write_files(Path(runs))
        with Workspace(Path(data)) as workspace:
            for name, settings in analyses().items():
                analysis = Path(runs, f"{name}.toml")
                analysis.write_text(tomli_w.dumps(settings), encoding="utf-8")
                perform: Any = saecore.evaluate if "truth" in settings else saecore.run
                perform(analysis).save(Path(runs, name))
                if name in PROJECTS:
                    _add_project(workspace, name, settings, Path(runs), perform)
        target.mkdir()
        shutil.make_archive(str(target / "runs"), "zip", runs)
        shutil.make_archive(str(target / "data-folder"), "zip", data)
    (target / "surface.json").write_text(json.dumps(surface(), indent=1) + "\n", encoding="utf-8")


def _add_project(
    workspace: Workspace, name: str, settings: dict[str, Any], files: Path, perform: Any
) -> None:
    project = workspace.create_project(name, PROJECTS[name])
    settings = map_files(settings, lambda file: project.add_file(files / file))
    with project.edit_draft() as draft:
        draft.update(settings)
    project.add_run(settings, perform(project.analysis(settings), cache=project.cache).save)
    project.add_share(f"<p>{name}</p>", name)


if __name__ == "__main__":
    record(RELEASES / sys.argv[1])
