"""The flags of a fit, made from the fields of its settings, for `fit` and `backtest`."""

from dataclasses import asdict, dataclass, field, make_dataclass
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from hhjax.calibration.settings import MethodSettings, ModelSettings, ObservationSettings, Options
from hhjax.cli.flags import HouseholdFlags
from hhjax.cli.selection import DeathsFlags, QuarantineFlags, SeriesFlags, conditions
from hhjax.readers.selection import option


def _flags(options: type[Options], group: str) -> Any:
    """Each takes text, and is None unless given, so that a run file's value stands."""
    fields = []
    for name, about in options.model_fields.items():
        default = about.default
        shown = f"{default:g}" if isinstance(default, float) else default
        text = f"{about.description}" + f" Default: {shown}." * (default is not None)
        fields.append((name, Annotated[str | None, Parameter(help=text)], None))
    flags = make_dataclass(options.__name__, fields, frozen=True, kw_only=True)
    flags.__module__ = __name__  # Python 3.11 leaves it as `types`, whose classes get no flags
    return Parameter(name="*", group=group)(flags)


ModelFlags = _flags(ModelSettings, "Model: a number fixes a parameter, and a prior estimates it")
ObservationFlags = _flags(ObservationSettings, "Observation: numbers or priors")
MethodFlags = _flags(MethodSettings, "Method")


@Parameter(name="*", group="Other streams")
@dataclass(frozen=True, kw_only=True)
class OtherData:
    name: Annotated[str | None, Parameter(group="Output")] = None
    """What reports and forecasts call the series. Default: its region, or the file's name."""
    study: str | None = None
    """A household study's final sizes. It informs the attack rate."""

    design: Literal["index", "population"] | None = None
    """index: the study found its households through a case. population: it has others too."""

    study_sheet: Annotated[str | None, Parameter(show=False)] = None
    study_where: Annotated[list[str] | None, Parameter(show=False)] = None

    quarantine: str | None = None
    """Counts of infected people entering quarantine. They inform detection."""

    deaths: str | None = None
    """Counts of deaths. They inform the reported share."""

    serosurvey: str | None = None
    """DATE,TESTED,POSITIVE, or a file with those columns. It informs the reported share."""


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class FitFlags:
    series: SeriesFlags = field(default_factory=SeriesFlags)
    people: HouseholdFlags = field(default_factory=HouseholdFlags)
    model: ModelFlags = field(default_factory=ModelFlags)  # type: ignore[valid-type]
    observation: ObservationFlags = field(default_factory=ObservationFlags)  # type: ignore[valid-type]
    other: OtherData = field(default_factory=OtherData)
    of_quarantine: QuarantineFlags = field(default_factory=QuarantineFlags)
    of_deaths: DeathsFlags = field(default_factory=DeathsFlags)
    sampler: MethodFlags = field(default_factory=MethodFlags)  # type: ignore[valid-type]

    def options(self) -> dict[str, Any]:
        """The flags that were given, as keywords of `hhjax.fit`."""
        found = {"start": self.series.start, "end": self.series.end, **self.series.options()}
        for group in (self.people, self.model, self.observation, self.other, self.sampler):
            found |= asdict(group)
        for stream in (self.of_quarantine, self.of_deaths):
            found |= {option(stream.stream, name): x for name, x in stream.options().items()}
        found["study_where"] = conditions(self.other.study_where, "--study-where")
        return {name: value for name, value in found.items() if value is not None}
