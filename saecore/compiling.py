"""How Numba compiles the kernels: without the parts that they do not need and users wait for.

A kernel cannot allocate, reshape or return an array. Its caller gives it views and scratch space.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from numba import njit
from numba.extending import register_jitable

__all__ = ["compile_ahead", "kernel", "subroutine"]

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
# Reordering lets sums use vector instructions; infinities and NaN keep their meaning.
_REORDERED = {"reassoc", "contract"}

# Each kernel of the modules imported so far, with the types that it is usually given.
KERNELS: dict[Any, str] = {}


def kernel(usual_types: str, fastmath: set[str] = _REORDERED) -> Callable[[F], F]:
    """A function that is compiled when it is first called, or by ``compile_ahead``, and cached."""

    def declare(function: F) -> Any:
        declared = njit(cache=True, nogil=True, fastmath=fastmath or False, **_OPTIONS)(function)
        KERNELS[declared] = f"({usual_types},)"
        return declared

    return declare


def subroutine(function: F) -> F:
    """A function that only kernels call."""
    declared: F = register_jitable(fastmath=_REORDERED, **_OPTIONS)(function)
    return declared


def compile_ahead() -> Iterator[object]:
    """Compile the kernels, or load them from their cache, one at each step."""
    for declared, types in list(KERNELS.items()):
        yield declared.compile(types)
