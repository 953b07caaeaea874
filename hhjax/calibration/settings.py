"""How to fit: what is given, what is estimated under which prior, and by which method."""

import datetime
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, ValidationInfo

from hhjax.errors import InputError, unknown
from hhjax.options import listed_numbers, named


def number_or_prior(name: str, value: Any) -> Any:
    """Text that spells numbers becomes numbers, and a NumPyro distribution becomes text."""
    if hasattr(value, "log_prob"):
        from hhjax.calibration.priors import as_text

        return as_text(value)
    if isinstance(value, str) and (numbers := listed_numbers(name, value)) is not None:
        return numbers
    return value.tolist() if hasattr(value, "tolist") else value


def _number_or_prior(value: Any, field: ValidationInfo) -> Any:
    return number_or_prior(str(field.field_name), value)


def _schedule(value: Any) -> Any:
    if value is None or (isinstance(value, str) and value in ("weekly", "constant")):
        return value
    days = value.split(",") if isinstance(value, str) else value
    try:
        return [_day(day) for day in (days if isinstance(days, list | tuple) else [days])]
    except ValueError:
        raise ValueError("give weekly, constant, or dates such as 2020-10-24,2020-11-07") from None


def _day(day: Any) -> datetime.date | int:
    text = str(day).strip()
    return int(text) if text.isdigit() else datetime.datetime.fromisoformat(text).date()


Value = Annotated[float | str | None, BeforeValidator(_number_or_prior)]
Values = Annotated[float | list[float] | str | None, BeforeValidator(_number_or_prior)]
Schedule = Annotated[str | list[datetime.date | int] | None, BeforeValidator(_schedule)]


class Options(BaseModel):
    """A group of keys of a run file. Each is also a flag, and a keyword in Python."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True)

    @classmethod
    def of(cls, options: dict[str, Any]) -> Self:
        """The validated `options`, or one message about the first fault."""
        for name in options.keys() - cls.model_fields.keys():
            raise unknown("option", name, cls.model_fields)
        try:
            return cls(**options)
        except ValidationError as error:
            fault = error.errors()[0]
            if isinstance(cause := fault.get("ctx", {}).get("error"), InputError):
                raise cause from None
            name, reason = str(fault["loc"][0]), fault["msg"].removeprefix("Value error, ")
            raise InputError(
                f"{named(name)} is {options[name]!r}: {reason[0].lower()}{reason[1:]}."
            ) from None


class ModelSettings(Options):
    """A number fixes a parameter. A prior, such as "Beta(4, 12)", has it estimated."""

    r_star: Value = None
    """People that one case infects outside their home. Default: LogNormal(0, 0.7)."""

    attack_rate: Values = None
    """The share of housemates infected, or a list by size. Default: Beta(4, 12)."""

    detection: Value = None
    """The chance that a case quarantines its home. Default: 0; with --quarantine, Beta(1.5, 6)."""

    infectious_days: Value = 10.0
    """The mean infectious period."""

    infected: Value = None
    """People infectious at the start of the lead-in. Default: estimated."""

    recovery: Literal["parallel", "simultaneous", "sequential"] = "parallel"
    """How the cases of one household recover."""

    splitting: str | Callable = "binomial"
    """binomial, reed-frost, beta-binomial or markov."""

    concentration: Value = None
    """For beta-binomial splitting. Default there: LogNormal(1, 1)."""

    size_effect: Value = None
    """The attack rate's odds fall as the number of housemates to this power. Default: none."""

    waning_days: Value = None
    """How long immunity lasts. Default: for good."""

    immune: Value = None
    """The share of people immune at the start. Default: none."""

    transmission: Schedule = None
    """How R* changes: weekly (the default), constant, or on dates such as 2020-10-24,2020-11-07."""

    walk_sd: Value = None
    """The deviation of log R*'s weekly steps. Default: LogNormal(-2.1, 0.6)."""

    attack_rate_spread: Value = None
    """The deviation of the attack rate's log odds between regions. Default: one shared rate."""


class ObservationSettings(Options):
    """A number fixes a parameter. A prior, such as "Beta(2, 3)", has it estimated."""

    delay_mean: Value = 0.0
    """The mean days from infection to a case's report."""

    reported_share: Value = None
    """The share of infections reported as cases. Default: Beta(2, 3)[0.02, 1]."""

    overdispersion: Value = None
    """The cases' relative noise beyond Poisson. Default: LogNormal(-2, 1)."""

    weekday: Literal["auto", "none"] = "auto"
    """Whether counts for less than a week get a weekday pattern."""

    quarantine_delay_mean: Value = 0.0
    """The mean days from entering quarantine to its report."""

    quarantine_share: Value = 1.0
    """The share of infected people entering quarantine who are counted."""

    quarantine_overdispersion: Value = None
    """Default: LogNormal(-2, 1)."""

    fatality_ratio: Value = None
    """Reported deaths per infection. Default: Beta(4, 500), which suits COVID-19 in 2020."""

    deaths_delay_mean: Value = None
    """The mean days from infection to a death's report. Default: LogNormal(2.9, 0.35)."""

    deaths_overdispersion: Value = None
    """Default: LogNormal(-2, 1)."""

    serosurvey_sensitivity: Value = 1.0
    """The chance that the test is positive for someone immune."""

    serosurvey_specificity: Value = 1.0
    """The chance that the test is negative for anyone else."""

    serosurvey_delay_mean: Value = 0.0
    """The mean days from infection to antibodies."""

    outside_risk: Value = None
    """In a population study, the chance of infection from outside. Default: Uniform(0, 1)."""


class MethodSettings(Options):
    method: Literal["nuts", "map"] = "nuts"
    """nuts draws from the posterior; map finds its mode, with intervals from the curvature."""

    chains: int = Field(default=4, ge=1, le=64)
    """The number of chains."""

    draws: int | None = Field(default=None, ge=10, le=100_000)
    """Draws per chain. Default: as many as convergence needs, up to a cap."""

    seed: int = Field(default=0, ge=0)
    """The seed of the random numbers."""


class Settings(MethodSettings, ObservationSettings, ModelSettings):
    """Everything about a fit but its data."""
