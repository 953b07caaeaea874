"""One wave with the theory's figures beside it: the job of `hhjax simulate`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np

from hhjax import storage, theory
from hhjax.agents.simulator import Outbreak, simulate_agents
from hhjax.model.households import Households
from hhjax.model.parameters import Parameters
from hhjax.model.solve import simulate
from hhjax.model.wave import Wave


def simulation(
    households: Households,
    parameters: Parameters,
    days: int = 365,
    *,
    agents: bool = False,
    seed: int = 0,
    source: str | None = None,
    notes: Sequence[str] = (),
    out: str | Path | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """The summary that `--json` prints. A figure for which there is no formula is None.

    `source` and `notes` say where the households came from. `out` receives summary.json,
    wave.csv and report.html, and from agents also study.csv.
    """
    if out is not None:
        storage.check_destination(out, overwrite=overwrite)
    with jax.enable_x64(True):
        if agents:
            wave: Wave = simulate_agents(households, parameters, days, seed=seed)
        else:
            wave = jax.device_get(simulate(households, parameters, days))
        summary = {
            "format": storage.FORMAT,
            "households": source,
            "household_counts": households.counts,
            "population": households.population,
            **vars(parameters),
            "days": days,
            "agents": agents,
            "seed": seed if agents else None,
            **_from_theory(households, parameters),
            **_from_wave(wave),
        }
        summary = jax.tree.map(lambda value: np.asarray(value).tolist(), summary)
        summary |= {"notes": [*notes, *_caveats(summary)], "incidence": wave.incidence.tolist()}
        if out is not None:
            reproduction = theory.reproduction_number(households, parameters, wave)
            with storage.new_folder(out, overwrite=overwrite) as folder:
                _write(folder, summary, wave, np.asarray(reproduction))
    return summary


def _from_theory(households: Households, parameters: Parameters) -> dict[str, Any]:
    one_wave = parameters.waning_days is None and np.size(parameters.r_star) == 1
    detected = parameters.detection > 0
    formulas: dict[str, tuple[Callable[..., Any], bool]] = {
        "reproduction_number": (theory.reproduction_number, True),
        "secondary_attack_rate": (theory.secondary_attack_rate, True),
        "critical_r_star": (theory.critical_r_star, True),
        "critical_detection": (theory.critical_detection, True),
        "growth_rate": (theory.growth_rate, True),
        "final_size": (theory.final_size, one_wave),
        "final_size_by_size": (theory.final_size_by_size, one_wave),
        "quarantined_share": (theory.quarantined_share, one_wave),
        "quarantine_effectiveness": (
            theory.quarantine_effectiveness,
            one_wave and detected and parameters.infected > 0,
        ),
        "peak_infectious_in_theory": (theory.peak_infectious, one_wave and not detected),
    }
    return {
        name: formula(households, parameters) if holds else None
        for name, (formula, holds) in formulas.items()
    }


def _from_wave(wave: Wave) -> dict[str, Any]:
    infectious = wave.infectious.sum(1)
    touched = (wave.infectious[-1] + wave.quarantined[-1] + wave.recovered[-1]).sum()
    return {
        "ever_infected_at_end": touched / (touched + wave.susceptible[-1].sum()),
        "infections": infectious[0] + wave.incidence.sum(),
        "peak_infectious": infectious.max(),
        "peak_infectious_day": infectious.argmax(),
        "peak_incidence": wave.incidence.max(),
        "peak_incidence_day": wave.incidence.argmax() + 1,
    }


def _caveats(summary: dict[str, Any]) -> list[str]:
    caveats = []
    if summary["final_size"] is None:
        caveats.append("The final size has no formula when R* changes or immunity wanes.")
    elif summary["infections"] < 0.95 * summary["final_size"] * summary["population"]:
        remedy = "Raise --days to see the rest"
        if summary["agents"]:
            remedy += "; among agents, chance can also end a wave early"
        caveats.append(f"By day {summary['days']} the wave is short of its final size. {remedy}.")
    if summary["agents"] and summary["detection"] > 0:
        caveats.append(
            "The theory is the ODE's, whose quarantine differs a little from the agents'."
        )
    return caveats


def _write(folder: Path, summary: dict[str, Any], wave: Wave, reproduction: np.ndarray) -> None:
    from hhjax.report.simulate import render

    table = wave.to_pandas()
    if not summary["agents"]:  # it needs sub-households, which only the ODE has
        table["reproduction_number"] = reproduction
    files = {
        "summary.json": summary,
        "wave.csv": table.reset_index(),
        "report.html": render(summary, table),
    }
    if isinstance(wave, Outbreak):
        files["study.csv"] = wave.study_table()
    storage.write_files(folder, files)
