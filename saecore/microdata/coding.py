"""Turns a stream's text into integers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..tables.categories import category_key, recode


@dataclass(frozen=True, eq=False)
class Coding:
    """An integer for each known combination of some columns' texts, and -1 for any other."""

    columns: tuple[str, ...]
    texts: tuple[pa.Array, ...]
    combinations: pd.Index
    codes: np.ndarray

    @classmethod
    def of(cls, columns: Sequence[str], texts: Sequence[np.ndarray], codes: np.ndarray) -> Coding:
        """From parallel arrays: the texts of each column (``""`` for missing), and their code."""
        places, distinct = zip(*(pd.factorize(each) for each in texts), strict=True)
        flat = np.ravel_multi_index(places, [len(each) for each in distinct])
        arrays = tuple(pa.array(each, pa.string()) for each in distinct)
        return cls(tuple(columns), arrays, pd.Index(flat), np.asarray(codes))

    def __call__(self, cells: Sequence[pa.Array]) -> np.ndarray:
        places = [_places(column, texts) for column, texts in zip(cells, self.texts, strict=True)]
        if len(places) == 1:
            return recode(places[0], self.codes)
        flat = np.ravel_multi_index(places, [len(each) for each in self.texts], mode="clip")
        known = np.minimum.reduce(places) >= 0
        return recode(np.where(known, self.combinations.get_indexer(flat), -1), self.codes)


def _places(cells: pa.Array, texts: pa.Array) -> np.ndarray:
    """Each cell's position among some texts, or -1. Each distinct cell is looked up once."""
    coded = cells.dictionary_encode()
    distinct = pa.concat_arrays([coded.dictionary.fill_null(""), pa.array([""])])
    found: np.ndarray = pc.index_in(distinct, value_set=texts).fill_null(-1).to_numpy()
    return found.take(coded.indices.fill_null(-1).to_numpy())


def keys_of(texts: np.ndarray) -> np.ndarray:
    """``category_key`` of each text, ``""`` for ``None``."""
    place, distinct = pd.factorize(texts)
    return np.array([*map(category_key, distinct), ""], dtype=object)[place]


def hashed_ids(cells: pa.Array) -> np.ndarray:
    """Ids as 64-bit numbers that ignore case and leading zeros; 0 where missing."""
    plain = pc.utf8_ltrim(pc.utf8_lower(pc.utf8_trim_whitespace(cells.fill_null(""))), "0")
    hashes = pd.util.hash_array(plain.to_numpy(zero_copy_only=False), categorize=False)
    return np.where(cells.is_null().to_numpy(zero_copy_only=False), np.uint64(0), hashes)


@dataclass(frozen=True, eq=False)
class Clusters:
    """A census's clusters: each distinct pair of area and code, in the order of the areas."""

    codes: pd.Index
    pairs: np.ndarray

    @classmethod
    def of(cls, area: np.ndarray, keys: np.ndarray) -> tuple[Clusters, np.ndarray]:
        """From parallel areas and codes; with each pair's cluster, or -1 for a negative area."""
        codes = pd.Index(sorted(set(keys), key=lambda key: (len(key), key)), dtype=object)
        flat = area.astype(np.int64) * len(codes) + codes.get_indexer(keys)
        pairs = np.unique(flat[area >= 0])
        return cls(codes, pairs), np.where(area >= 0, np.searchsorted(pairs, flat), -1)

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def area(self) -> np.ndarray:
        """Each cluster's position in the census's areas."""
        return self.pairs // len(self.codes)

    def find(self, area: np.ndarray, keys: pd.Categorical) -> np.ndarray:
        """The cluster of each census area position and code; -1 where the census has none."""
        code = recode(keys.codes, self.codes.get_indexer(keys.categories.astype(object)))
        flat = area.astype(np.int64) * len(self.codes) + code
        place = np.minimum(np.searchsorted(self.pairs, flat), len(self.pairs) - 1)
        return np.where((area >= 0) & (code >= 0) & (self.pairs[place] == flat), place, -1)
