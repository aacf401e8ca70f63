"""The saemap dashboard and command line. To script an analysis, use ``saecore``."""

__all__: list[str] = []
