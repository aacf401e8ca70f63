"""Joint draws of errors, for estimates whose MSE comes from a formula."""

from __future__ import annotations

import zlib

import numpy as np

DRAWS = 200


def random_stream(seed: int, *names: str) -> np.random.Generator:
    """A stream keyed by names, so that adding an indicator or a subgroup changes no other."""
    return np.random.default_rng([seed, *(zlib.crc32(name.encode()) for name in names)])


def root_mean_square(draws: np.ndarray) -> np.ndarray:
    """Of each row."""
    return np.sqrt(np.mean(np.square(draws, dtype=float), axis=1))


def scaled_to(errors: np.ndarray, se: np.ndarray) -> np.ndarray:
    """Draws rescaled so that each row's root mean square is its standard error."""
    rms = root_mean_square(errors)
    factor = np.nan_to_num(se) / np.where(rms > 0, rms, 1)
    return (errors * factor[:, None].astype(errors.dtype)).astype(np.float32, copy=False)
