"""How an outcome shows itself at a prompt and in a notebook."""

from __future__ import annotations

import html

import pandas as pd

from ..messages import Message

_LAYOUT = {"max_rows": 20, "float_format": "{:.4g}".format}


class Summarised:
    """A few lines, the warnings and a table, in place of a dataclass's every field."""

    warnings: tuple[Message, ...]

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        raise NotImplementedError

    def _text_and_table(self) -> tuple[str, pd.DataFrame]:
        lines, table = self._summary()
        return "\n".join(lines + [f"Warning: {warning}" for warning in self.warnings]), table

    def __repr__(self) -> str:
        text, table = self._text_and_table()
        return f"{text}\n\n{table.to_string(**_LAYOUT)}"

    def _repr_html_(self) -> str:
        text, table = self._text_and_table()
        lines = html.escape(text).replace("\n", "<br>")
        return f"<p>{lines}</p>{table.to_html(**_LAYOUT)}"
