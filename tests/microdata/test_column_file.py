import numpy as np
import pandas as pd
import pytest

from saecore.microdata import column_file
from saecore.microdata.column_file import ColumnFile, Types, lexical_order


@pytest.mark.parametrize("bits", [24, 63])
@pytest.mark.parametrize("seed", range(4))
def test_the_order_is_that_of_a_plain_sort(seed, bits, monkeypatch):
    monkeypatch.setattr(column_file, "_KEY_BITS", bits)
    rng, rows = np.random.default_rng(seed), 2000
    choices = [[0, 1], [-0.0, 0.0, np.nan, -np.inf, np.inf, 2.5], rng.normal(size=300)]
    columns = [rng.choice(choices[rng.integers(3)], rows) for _ in range(14)]
    columns += [
        rng.integers(-128, 128, rows).astype("i1"),
        rng.integers(2**64, size=rows, dtype="u8"),
    ]
    again = rng.integers(rows // 4, size=rows)
    columns = [each[again] if at < 12 else each for at, each in enumerate(columns)]
    np.testing.assert_array_equal(lexical_order(columns, rows), np.lexsort(columns[::-1]))


def test_buckets_make_one_sorted_file(tmp_path, monkeypatch):
    monkeypatch.setattr(column_file, "BUCKET_ROWS", 50)
    rng = np.random.default_rng(1)
    area = np.append(rng.integers(40, size=700), [17] * 300).astype("i4")
    frame = pd.DataFrame({"area": rng.permutation(area), "a": rng.integers(3, size=1000) * 1.0})
    frame["b"] = rng.normal(size=1000)
    types = {"area": Types("i4", "i1"), "a": Types("f8", "i1"), "b": Types("f8", "f8")}
    file = ColumnFile(tmp_path / "rows", 1000, types)
    batches = (
        {k: v.to_numpy()[at : at + 130] for k, v in frame.items()} for at in range(0, 1000, 130)
    )
    file.write_sorted(batches, np.append(0, np.cumsum(np.bincount(area))), lambda: None)
    expected = frame.sort_values(list(frame))[123:987].reset_index(drop=True)
    pd.testing.assert_frame_equal(pd.DataFrame(file.read(123, 987, types)), expected)
    assert file.path.stat().st_size == file.size == 10_000
