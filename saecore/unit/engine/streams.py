"""Random numbers addressed by keys, so that none depends on the order in which work is done.

The generator is SplitMix64: number i of the stream with key k is ``scramble(k + i·γ)``.
"""

from __future__ import annotations

import hashlib
import re

import numpy as np

from ...compiling import kernel, subroutine
from ..fits.distributions import SIDE, normal_distribution
from ..fits.sample import Array

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_SHIFTS = np.uint64(30), np.uint64(27), np.uint64(31)
_FLOAT_ONE = 127 << 5


@subroutine
def _scramble_one(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> _SHIFTS[0])) * _FIRST
    state = (state ^ (state >> _SHIFTS[1])) * _SECOND
    return state ^ (state >> _SHIFTS[2])


@kernel("u8[::1]")
def _scramble_all(states: Array) -> None:
    for at in range(len(states)):
        states[at] = _scramble_one(states[at])


def _scramble(states: Array) -> Array:
    states = np.array(states, np.uint64, order="C")
    _scramble_all(states.ravel())
    return states


def key_of(*parts: object) -> Array:
    """A key, in an array of one, for some names and numbers. Leading zeros do not count."""
    text = "\x1f".join(re.sub(r"^0+(?=\d+$)", "", str(part)) for part in parts)
    digest = hashlib.blake2b(text.encode("utf-8"), digest_size=8).digest()
    return np.array([int.from_bytes(digest, "little")], np.uint64)


def subkeys(key: Array, numbers: Array | int) -> Array:
    """The keys under ``key`` with these numbers; the two broadcast."""
    return _scramble(_scramble(key) + np.atleast_1d(numbers).astype(np.uint64) * _GAMMA)


def generator(*parts: object) -> np.random.Generator:
    """NumPy's generator, for draws that are not per area or household."""
    return np.random.default_rng(key_of(*parts))


def keyed_draws(streams: Array, keys: Array, quantiles: Array | None = None) -> Array:
    """One draw for each stream (rows) and key (columns), by default standard normal."""
    bits = (_scramble(streams[:, None] ^ keys) >> np.uint64(32)).astype(np.uint32)
    table = normal_distribution().quantiles if quantiles is None else quantiles
    out, ones = np.zeros(bits.size, np.float32), np.ones(bits.size, np.float32)
    level = np.zeros(bits.size, np.uint32)
    _add_quantiles(out, bits.ravel(), table.ravel(), level, ones, np.float32(1), ones.copy())
    return out.reshape(bits.shape)


def add_errors(
    out: Array,
    streams: Array,
    quantiles: Array,
    first_row: Array,
    level: Array,
    scale: Array,
    spread: Array,
) -> None:
    """Add an error to each household (columns) in each draw (rows).

    Its distribution is row ``first_row[draw] + level[household]`` of ``quantiles``, with standard
    deviation ``scale[draw] * spread[draw, household]``. One row of ``spread`` serves every draw.
    """
    words = np.empty((out.shape[1] + 1) // 2, np.uint64)
    scratch = (words, words.view(np.uint32), np.empty(out.shape[1], np.float32))
    keys = np.ascontiguousarray(streams)
    _add_errors(out, keys, quantiles.ravel(), first_row, level, scale, spread, *scratch)


@kernel(
    "f4[:, ::1], u8[::1], f4[::1], i8[::1], u4[::1], f4[::1], f4[:, ::1], u8[::1], u4[::1], f4[::1]"
)
def _add_errors(
    out: Array,
    keys: Array,
    table: Array,
    first_row: Array,
    level: Array,
    scale: Array,
    spread: Array,
    words: Array,
    bits: Array,
    fraction: Array,
) -> None:
    for draw in range(len(out)):
        key = _scramble_one(keys[draw])
        for word in range(len(words)):
            words[word] = _scramble_one(key + np.uint64(word) * _GAMMA)
        own = spread[draw if len(spread) > 1 else 0]
        distribution = table[first_row[draw] * 2 * SIDE :]
        _add_quantiles(out[draw], bits, distribution, level, own, scale[draw], fraction)


@kernel("f4[::1], u4[::1], f4[::1], u4[::1], f4[::1], f4, f4[::1]")
def _add_quantiles(
    out: Array,
    bits: Array,
    table: Array,
    level: Array,
    spread: Array,
    scale: np.float32,
    fraction: Array,
) -> None:
    # The top bit picks the tail. The rest, as a float, give the knot and interpolation weight.
    for row in range(len(out)):
        tail = np.float32(np.int32(bits[row] & 0x7FFFFFFF | 1)).view(np.int32)
        side = 2 * level[row] + (bits[row] >> 31)
        fraction[row] = np.float32(np.int32(tail & 0x3FFFF)) * np.float32(2.0**-18)
        bits[row] = (tail >> 18) - _FLOAT_ONE + side * SIDE
    for row in range(len(out)):
        knot = np.uint64(bits[row])
        fraction[row] = table[knot] + fraction[row] * (table[knot + np.uint64(1)] - table[knot])
    for row in range(len(out)):
        out[row] += scale * spread[row] * fraction[row]
