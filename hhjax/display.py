"""How results show at a prompt and in a notebook: warnings or notes first, then a table."""

from html import escape
from typing import Any

import pandas as pd

_LONG = {"max_rows": 60, "min_rows": 10}  # pandas' own limits


class Displayed:
    """For a result with `to_pandas`, and a `summary` unless it says its own `_remarks`."""

    def _brief(self: Any) -> pd.DataFrame:
        return self.to_pandas()

    def _remarks(self: Any) -> list[str]:
        return [f"Warning: {text}" for text in self.summary["warnings"]]

    def __repr__(self) -> str:
        table = self._brief().to_string(float_format=_rounded, **_LONG)
        return "\n".join([*self._remarks(), table])

    def _repr_html_(self) -> str:
        table = self._brief().to_html(float_format=_rounded, max_rows=_LONG["max_rows"])
        return "".join([*(f"<p>{escape(text)}</p>" for text in self._remarks()), table])


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"
