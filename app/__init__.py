"""The saemap dashboard, command line and exports. To run an analysis, use ``saecore``.

Only the names in ``__all__`` are public.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import os
    from collections.abc import Callable, Iterable
    from pathlib import Path

    from saecore import Analysis, Message, Result

__all__ = ["export"]


def export(
    result: Result,
    analysis: Analysis,
    folder: str | os.PathLike[str],
    *,
    formats: Iterable[str] | None = None,
    language: str = "en",
    profiles: Iterable[str] = (),
    progress: Callable[[float, Message], None] | None = None,
) -> list[Path]:
    """Write a result's maps, report and data files, as ``saemap run`` does.

    What cannot be done as asked, such as a map without boundaries, gives a ``UserWarning``.

    Parameters
    ----------
    result, analysis
        A run, and the analysis whose ``[map]`` and ``[share]`` say what to draw and withhold.
    folder
        Where the files go.
    formats
        Keys as in ``[share] formats``, which is the default, or ``["all"]``.
    language
        ``"en"``, ``"es"``, ``"pt"``, or ``"es-419"`` for Spanish with decimal points.
    profiles
        The codes or names of areas whose profiles to write, beside the other formats.
    progress
        Called with a share and a message at each page of a long file. Raise in it to cancel.

    Returns
    -------
    list of Path
        The files written.
    """
    import warnings
    from pathlib import Path

    from .exports import write_outputs
    from .locales import DIALECTS, say, speaking

    if language not in DIALECTS:
        raise ValueError(f"language must be one of {', '.join(DIALECTS)}, not {language!r}")
    doubts: list[Message] = []
    with speaking(language):
        files = write_outputs(
            result,
            analysis,
            Path(folder),
            formats=formats,
            profiles=profiles,
            warn=doubts.extend,
            progress=progress,
        )
        for doubt in doubts:
            warnings.warn(say(doubt), stacklevel=2)
    return files
