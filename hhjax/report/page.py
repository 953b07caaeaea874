"""One offline HTML page from a template in `templates/`.

    {% extends "base.html" %}
    {% from "macros.html" import figure, figures, table, tiles, warning %}
    {% block content %} <h2>Cases</h2> {{ figure(cases) }} {% endblock %}

Every value is escaped, so users' text stays text. Filters: `number`, `percent` and `day`.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from hhjax import __version__

MISSING = "–"


def render_page(template: str, *, title: str, subtitle: str = "", **content: Any) -> str:
    """The page that `templates/<template>` makes of `content`. Write it as UTF-8."""
    page = _environment().get_template(template)
    return page.render(title=title, subtitle=subtitle, version=__version__, **content)


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant figures, or all that stand before the point: 0.0123, 1.20, 45,678."""
    if value is None or not math.isfinite(value):
        return MISSING
    if isinstance(value, int | np.integer) or value == 0:
        return f"{int(value):,}"
    if not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{digits - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(0, digits - 1 - magnitude)}f}"


def percent(share: float | None, digits: int = 2) -> str:
    """A share as a percentage: 0.213 is 21%."""
    text = number(None if share is None else 100.0 * share, digits)
    return text if text == MISSING else f"{text}%"


def day(date: Any, dated: bool = True) -> str:
    """5 Jan 2021, or "day 12" where the series has no dates."""
    date = np.datetime64(date, "D")
    return "{0.day} {0:%b} {0.year}".format(date.item()) if dated else f"day {date.astype(int)}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("hhjax.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent, day=day)
    return environment
