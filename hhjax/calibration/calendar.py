"""The days that a fit simulates, and the stretches of constant R* among them."""

from typing import Any, NamedTuple

import numpy as np

from hhjax.calibration.data import Data
from hhjax.errors import InputError

MAX_DAYS = 1500
_PADDING = 28  # days are padded to a multiple of this, so that one more needs no compilation


class Calendar(NamedTuple):
    first: np.datetime64  # the lead-in's first day
    days: int  # up to the last report
    starts: np.ndarray  # the index of each stretch's first day
    slots: int  # the number of stretches with padding

    @property
    def padded(self) -> np.ndarray:
        return self.first + np.arange(-(-self.days // _PADDING) * _PADDING).astype("timedelta64[D]")

    @property
    def dates(self) -> np.ndarray:
        return self.padded[: self.days]


def calendar_of(data: Data, transmission: Any, lead_in: int, delay: float) -> Calendar:
    """Weeks count from the first report. The first lasts until the reports can tell R* apart."""
    first = data.first_day - np.timedelta64(lead_in, "D")
    days = int((data.last_day - first).astype(int)) + 1
    if days - lead_in > MAX_DAYS:
        raise InputError(
            f"The cases span {days - lead_in:,} days, and a fit takes up to {MAX_DAYS:,}. "
            "Choose a period with --from and --to."
        )
    calendar = Calendar(first, days, np.zeros(1, dtype=int), 1)
    if transmission == "constant":
        return calendar
    if transmission == "weekly":
        second = lead_in + 7 - 7 * min(round(delay / 7), lead_in // 7)
        changes, slots = np.arange(second, days, 7), len(range(second, len(calendar.padded), 7))
    else:
        changes = _change_days(data, transmission, calendar)
        slots = len(changes)
    return calendar._replace(starts=np.concatenate([[0], changes]), slots=slots + 1)


def _change_days(data: Data, given: list[Any], calendar: Calendar) -> np.ndarray:
    first, last = data.label(calendar.dates[[0, -1]])
    changes = (np.array([np.datetime64(day, "D") for day in given]) - calendar.first).astype(int)
    for day, index in zip(given, changes, strict=True):
        if not 0 < index < calendar.days or isinstance(day, int) == data.dated:
            raise InputError(
                f"--transmission changes on {day}, but the model runs from {first} to {last}. "
                "Give days after the first of those, up to the last."
            )
    return np.unique(changes)
