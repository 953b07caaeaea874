"""Data and settings as one pytree of padded arrays, with regions on the first axis."""

import math
from typing import Any, NamedTuple

import equinox as eqx
import jax
import numpy as np
from scipy.special import betaln

from hhjax.calibration.calendar import Calendar, calendar_of
from hhjax.calibration.course import Stepping
from hhjax.calibration.data import Data
from hhjax.calibration.priors import Prior
from hhjax.calibration.settings import Settings
from hhjax.calibration.unknowns import KINDS, STREAMS, resolve, transmission
from hhjax.errors import InputError
from hhjax.model.households import Households
from hhjax.model.splitting import Law
from hhjax.observation.counts import Counts, on_calendar
from hhjax.observation.delay import delay_span

MAX_DELAY = 60
_LONGEST_LEAD_IN = 21  # for other streams than cases; earlier infections are extrapolated
_WEEKDAY = Prior("Normal", (0.0, 0.5))
_STANDARD = Prior("Normal", (0.0, 1.0))


class Schedule(NamedTuple):
    starts: np.ndarray  # by day: whether a stretch after the first begins
    stretch: np.ndarray  # by day
    weekday: np.ndarray  # by day, with Monday as 0
    first_days: np.ndarray  # by stretch
    lengths: np.ndarray  # by stretch
    used: np.ndarray  # by stretch: false for padding
    last_day: np.ndarray


class Surveys(NamedTuple):
    """Rounds of serosurveys. Padding has no one tested."""

    day: np.ndarray
    tested: np.ndarray
    positive: np.ndarray
    log_ways: np.ndarray  # the binomial coefficient's logarithm


class Studies(NamedTuple):
    counts: np.ndarray  # [study, size - 1, infected]
    region: np.ndarray  # -1 for the common study


class Problem(eqx.Module):
    """Problems that differ in their arrays' values alone share compiled code."""

    households: Households
    counts: dict[str, Counts]
    surveys: Surveys | None
    studies: Studies | None
    schedule: Schedule
    given: dict[str, Any]
    priors: dict[str, Prior]
    wall: Any  # the reported share's coordinate at which everyone would have been infected
    steered: Any  # whether R*'s coordinates are those of `steering`, or else R* itself
    shapes: tuple[tuple[str, tuple[int, ...]], ...] = eqx.field(static=True)  # of the unknowns
    spans: tuple[tuple[str, int], ...] = eqx.field(static=True)  # of the delays
    recovery: str = eqx.field(static=True)
    splitting: str | Law = eqx.field(static=True)
    design: Any = eqx.field(static=True)
    stepping: Stepping = eqx.field(static=True)

    @property
    def size(self) -> int:
        return sum(math.prod(shape) for _, shape in self.shapes)

    @property
    def walks(self) -> bool:
        return "walk_sd" in self.given or "walk_sd" in self.priors

    def typical(self, name: str, level: float = 0.5) -> Any:
        """A parameter's given value, or a quantile of its prior."""
        return _typical(name, level, self.given, self.priors)


def problem_of(data: Data, settings: Settings) -> tuple[Problem, Calendar]:
    given, priors = resolve(settings, data)
    delays = [name for name in KINDS if name.endswith("delay_mean") and name in given | priors]
    longest = {name: float(_typical(name, 0.9, given, priors)) for name in delays}
    for name, mean in longest.items():
        if mean > MAX_DELAY:
            raise InputError(f"{name} reaches {mean:g} days. Give at most {MAX_DELAY}.")
    spans = {name: delay_span(mean) for name, mean in longest.items()}
    lead_in = max(spans["delay_mean"], min(max(spans.values()), _LONGEST_LEAD_IN))
    delay = float(_typical("delay_mean", 0.5, given, priors))
    calendar = calendar_of(data, transmission(settings), lead_in, delay)

    regions = len(data.regions)
    shapes: dict[str, tuple[int, ...]] = {
        name: (regions,) if KINDS[name].regional else () for name in priors
    }
    if "r_star" in priors:
        shapes["r_star"] = (regions, calendar.slots)
    if "outside_risk" in priors:
        shapes["outside_risk"] = (len(data.studies),)
    if "attack_rate_spread" in given | priors:
        priors["attack_rate_offset"], shapes["attack_rate_offset"] = _STANDARD, (regions,)
    for stream in data.streams:
        tidied = [region.tidied[stream] for region in data.regions if stream in region.tidied]
        if settings.weekday == "auto" and any(np.median(t.series.lengths) < 7 for t in tidied):
            name = STREAMS[stream].weekday
            priors[name], shapes[name] = _WEEKDAY, (regions, 6)

    problem = Problem(
        households=_stacked([region.households for region in data.regions]),
        counts={stream: _counts(data, stream, calendar) for stream in data.streams},
        surveys=_surveys(data, calendar),
        studies=_studies(data),
        schedule=_schedule(calendar),
        given=given,
        priors=priors,
        wall=_wall(data, given, priors),
        steered=np.True_,
        shapes=tuple(shapes.items()),
        spans=tuple(spans.items()),
        recovery=settings.recovery,
        splitting=settings.splitting,
        design=next((study.design for study in data.studies.values()), None),
        stepping=Stepping(
            math.ceil(2.5 / max(_typical("infectious_days", 0.1, given, priors), 0.1)),
            bool(given.get("detection", 1)),
        ),
    )
    return problem, calendar


def _typical(name: str, level: float, given: dict[str, Any], priors: dict[str, Prior]) -> Any:
    return priors[name].quantile(level) if name in priors else np.asarray(given[name])


def _wall(data: Data, given: dict[str, Any], priors: dict[str, Prior]) -> np.ndarray | None:
    if "reported_share" not in priors:
        return None
    least = np.zeros(len(data.regions))
    for i, region in enumerate(data.regions if "waning_days" not in given | priors else ()):
        cases = region.tidied["cases"].series
        daily = np.repeat(np.nan_to_num(cases.counts) / cases.lengths, cases.lengths)
        unseen = 40 * daily[:7].mean() + 10 * daily[-7:].mean()  # before, and not yet reported
        least[i] = (daily.sum() + unseen) / region.households.population
    return np.clip(priors["reported_share"].unconstrain(least), -20, 1)


def _stacked(trees: list[Any]) -> Any:
    """Stack each leaf on a new first axis, with zeros to fill up the smaller ones."""

    def stack(*arrays: np.ndarray) -> np.ndarray:
        shape = np.max([array.shape for array in arrays], axis=0)
        return np.stack([np.pad(a, np.outer(shape - a.shape, [0, 1])) for a in arrays])

    return jax.tree.map(stack, *trees)


def _counts(data: Data, stream: str, calendar: Calendar) -> Counts:
    found = [region.tidied.get(stream) for region in data.regions]
    parts = [(t.series, t.outliers) if t else (None, np.zeros(0, bool)) for t in found]
    return _stacked([on_calendar(series, left_out, calendar.padded) for series, left_out in parts])


def _surveys(data: Data, calendar: Calendar) -> Surveys | None:
    if not any(region.serosurvey for region in data.regions):
        return None
    rounds = []
    for survey in (region.serosurvey for region in data.regions):
        if survey is None:
            rounds.append(Surveys(np.zeros(0, dtype=int), *np.zeros((3, 0))))
            continue
        days = (survey.dates - calendar.first).astype(int)
        for date in data.label(survey.dates[(days < 0) | (days >= calendar.days)]):
            first, last = data.label(calendar.dates[[0, -1]])
            raise InputError(
                f"The serosurvey of {date} lies outside the fitted days, {first} to {last}. "
                "Widen --from and --to, or leave that round out."
            )
        n, k = survey.tested.astype(float), survey.positive.astype(float)
        rounds.append(Surveys(days, n, k, -np.log1p(n) - betaln(n - k + 1, k + 1)))
    return _stacked(rounds)


def _studies(data: Data) -> Studies | None:
    if not data.studies:
        return None
    counts = [study.counts.astype(float) for study in data.studies.values()]
    return Studies(_stacked(counts), np.array(list(data.studies)))


def _schedule(calendar: Calendar) -> Schedule:
    days = np.arange(len(calendar.padded))
    starts = np.isin(days, calendar.starts[1:])
    lengths = np.diff(calendar.starts, append=calendar.days)
    padding = (0, calendar.slots - len(calendar.starts))
    return Schedule(
        starts=starts,
        stretch=np.cumsum(starts),
        weekday=(calendar.padded.astype(int) + 3) % 7,  # 1970 began on a Thursday
        first_days=np.pad(calendar.starts, padding),
        lengths=np.pad(lengths, padding, constant_values=1).astype(float),
        used=np.arange(calendar.slots) < len(calendar.starts),
        last_day=np.asarray(calendar.days - 1),
    )
