"""The Share step: downloads, read-only links, and what is withheld from both."""

from .page import layout

__all__ = ["layout"]
