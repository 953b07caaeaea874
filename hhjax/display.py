"""How results show at a prompt and in a notebook: their warnings first, then a table."""

from html import escape
from typing import Any

import pandas as pd


class Displayed:
    """For a result with a `summary` and `to_pandas`."""

    def _brief(self: Any) -> pd.DataFrame:
        return self.to_pandas()

    def __repr__(self: Any) -> str:
        warnings = [f"Warning: {text}" for text in self.summary["warnings"]]
        return "\n".join([*warnings, self._brief().to_string(float_format=_rounded)])

    def _repr_html_(self: Any) -> str:
        warnings = [f"<p><b>Warning.</b> {escape(text)}</p>" for text in self.summary["warnings"]]
        return "".join([*warnings, self._brief().to_html(float_format=_rounded)])


def _rounded(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"
