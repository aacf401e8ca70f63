"""The Map step."""

from .page import layout

__all__ = ["layout"]
