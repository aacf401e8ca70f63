"""What a project's member sees of a run: editors all of it, and viewers what may be shared."""

from __future__ import annotations

from saecore import Result

from ...exports.withholding import public_result
from ...workspace import Project, Run


def minimum_for(project: Project) -> int | None:
    """The population under which figures are kept from this member; ``None`` for an editor."""
    if project.can("edit"):
        return None
    return int(project.draft.get("share", {}).get("minimum_population", 0))


def result_for(project: Project, run: Run) -> Result:
    """The run's result as this member may see it."""
    minimum = minimum_for(project)
    return run.result() if minimum is None else public_result(run.result(), minimum)
