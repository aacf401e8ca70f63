"""A table as CSV text that is safe to open in a spreadsheet."""

from __future__ import annotations

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"
_PLAIN_NUMBER = r"^-?\d+(\.\d+)?$"


def estimates_csv(frame: pd.DataFrame, separator: str = ",", decimal: str = ".") -> str:
    """A table as CSV in full precision. Text that a spreadsheet would run gets an apostrophe."""
    header = _text(pd.Series(frame.columns), separator).to_pylist()
    columns = [
        _numbers(values, decimal) if values.dtype.kind in "iuf" else _text(values, separator)
        for _, values in frame.items()
    ]
    # Arrow writes numbers ten times as fast as pandas, but its own writer quotes every text.
    rows = pc.binary_join_element_wise(*columns, separator).to_pylist()
    return "\n".join([separator.join(header), *rows, ""])


def _numbers(values: pd.Series, decimal: str) -> pa.Array:
    written = pa.array(values, from_pandas=True).cast(pa.string()).fill_null("")
    return pc.replace_substring(written, ".", decimal)


def _text(values: pd.Series, separator: str) -> pa.Array:
    codes, distinct = pd.factorize(values)
    text = pa.array([*map(str, distinct), ""])
    runs = pc.and_not(
        pc.match_substring_regex(text, _FORMULA_START),
        pc.match_substring_regex(text, _PLAIN_NUMBER),
    )
    text = pc.if_else(runs, pc.binary_join_element_wise("'", text, ""), text)
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    # Both separators force quotes, as a spreadsheet may split on the one that the file lacks.
    special = pc.match_substring_regex(text, f'[",;\\r\\n\\t{separator}]')
    return pc.if_else(special, quoted, text).take(codes % len(text))
