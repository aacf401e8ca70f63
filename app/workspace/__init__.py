"""Projects, uploads, runs, jobs, accounts and shares: SQLite and files in one data folder."""

from .accounts import LOCAL_USER
from .jobs import Job
from .project import Project, Right, Role
from .runs import Run
from .shares import Share
from .workspace import Workspace

__all__ = ["LOCAL_USER", "Job", "Project", "Right", "Role", "Run", "Share", "Workspace"]
