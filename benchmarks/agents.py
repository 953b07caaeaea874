"""Time and memory of one wave among agents. The aim for a million people is 10 s and 1 GB.

python benchmarks/agents.py [--people 1000000]
"""

import argparse
import resource
import sys
import time

from hhjax import Households, Parameters, simulate_agents

WAVES = {
    "ordinary": Parameters(1.1, 0.15, splitting="markov"),
    "quarantine": Parameters(2.3, 0.25, 0.2, splitting="markov"),
    "nearly everyone infected": Parameters(4, 0.5, splitting="markov"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=float, default=1e6)
    households = Households("POL").scaled(parser.parse_args().people)
    for name, parameters in WAVES.items():
        wall, cpu = time.perf_counter(), time.process_time()
        wave = simulate_agents(households, parameters, days=730)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"{name}: {wave.incidence.sum():,} infections in {wall:.1f} s ({cpu:.1f} s of CPU)")
    unit = 1 if sys.platform == "darwin" else 1024
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
