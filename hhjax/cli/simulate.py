"""`hhjax simulate`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from hhjax.cli.flags import HouseholdFlags, Json, Overwrite, Quiet
from hhjax.errors import InputError
from hhjax.progress import progress
from hhjax.storage import to_json

_NO_HOUSEHOLDS = HouseholdFlags()


def simulate(
    *,
    table: HouseholdFlags = _NO_HOUSEHOLDS,
    r_star: str,
    attack_rate: str,
    detection: float = 0.0,
    infectious_days: float = 10.0,
    recovery: str = "parallel",
    splitting: str | None = None,
    concentration: float | None = None,
    waning_days: float | None = None,
    immune: float | None = None,
    infected: float = 100.0,
    change_days: str | None = None,
    days: int = 365,
    agents: bool = False,
    seed: int = 0,
    out: Annotated[Path | None, Parameter(group="Output")] = None,
    overwrite: Overwrite = False,
    json: Json = False,
    quiet: Quiet = False,
) -> None:
    """Simulate one wave, and show the theory's figures beside it.

    Example: hhjax simulate --households POL --r-star 1.1 --attack-rate 0.25

    Args:
        r_star: People that a case infects outside their home. A list such as 1.3,0.8 gives a
            value for each week, or for each stretch between --change-days.
        attack_rate: The share of housemates infected; per pair under reed-frost and markov.
            A list gives a value for sizes 1, 2, ..., and the last holds on.
        detection: The chance that a case is detected, which quarantines its household.
        infectious_days: The mean infectious period.
        recovery: parallel, simultaneous or sequential.
        splitting: binomial (the default), reed-frost, beta-binomial or markov (that of agents).
        concentration: For beta-binomial: the smaller, the more households differ.
        waning_days: How long immunity lasts on average. By default, for good.
        immune: The share of people immune on day 0.
        infected: People infectious on day 0, among those who live alone.
        change_days: The days on which R* takes its next value, such as 20.5,60.
        days: The last day.
        agents: Simulate individuals at random, in place of the ODE.
        seed: The seed of the agents' random numbers.
        out: A new folder for wave.csv, summary.json and report.html.
    """
    from hhjax.cli.tables import print_table
    from hhjax.model.parameters import Parameters
    from hhjax.readers.households import read_household_table
    from hhjax.report.simulate import sections, setting
    from hhjax.workflows.simulate import simulation

    if table.households is None:
        raise InputError("Give --households: BGD, DEU, POL, counts such as 120,95,60, or a file.")
    parameters = Parameters(
        r_star=_numbers("r-star", r_star),
        attack_rate=_numbers("attack-rate", attack_rate),
        detection=detection,
        infectious_days=infectious_days,
        infected=infected,
        concentration=concentration,
        waning_days=waning_days,
        immune=immune,
        change_days=None if change_days is None else _numbers("change-days", change_days),
        recovery=recovery,
        splitting=splitting or ("markov" if agents else "binomial"),
    )
    households, notes = read_household_table(
        table.households,
        region=table.households_region,
        year=table.households_year,
        tail=table.tail,
        population=table.population,
    )
    with progress("Simulating", None, quiet=quiet):
        summary = simulation(
            households,
            parameters,
            days,
            agents=agents,
            seed=seed,
            source=table.households,
            notes=notes,
            out=out,
            overwrite=overwrite,
        )
    if json:
        print(to_json(summary))
        return
    print(setting(summary), *summary["notes"], sep="\n")
    for heading, rows in sections(summary).items():
        print_table([heading, ""], rows)
    if out:
        print(f"Report: {out / 'report.html'}")


def _numbers(flag: str, text: str) -> float | list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        numbers = []
    if not numbers:
        raise InputError(f"--{flag} is {text!r}. Give a number, or several with commas between.")
    # 1,3 could be a decimal comma; a list is unmistakable once it has a point or a third entry.
    if len(numbers) == 2 and "." not in text and flag != "change-days":
        raise InputError(
            f"--{flag} {text} could be one number or two. Write {text.replace(',', '.')} for one, "
            f"or {numbers[0]},{numbers[1]} for two."
        )
    return numbers if len(numbers) > 1 else numbers[0]
