"""An epidemic among individuals, event by event in continuous time.

Infection from outside follows Sellke's construction: each person has an exponential threshold,
and falls ill when the pressure, the integral of R* γ (infectious people) / N, reaches it.
Everything else waits in one queue, ordered by time.
"""

from collections.abc import Iterator
from heapq import heapify, heappop, heappush
from itertools import chain, count
from math import inf
from typing import NamedTuple

import numpy as np

_INFECTION, _RECOVERY, _DETECTION, _NEW_RATE, _END = range(5)
_SUSCEPTIBLE, _INFECTIOUS, _QUARANTINED, _RECOVERED = range(4)


class Disease(NamedTuple):
    """Mean waiting times in days, infinite for what never happens."""

    recovery: float
    housemate: float  # until a case reaches one given housemate
    detection: float
    outside_rates: list[float]  # a case's contacts a day outside the home
    change_days: list[float]


class History(NamedTuple):
    """For each person, when it happened: infinite for never."""

    infected: np.ndarray
    quarantined: np.ndarray
    recovered: np.ndarray


def spread(
    sizes: np.ndarray,
    immune: np.ndarray,
    first_cases: np.ndarray,
    disease: Disease,
    days: int,
    rng: np.random.Generator,
) -> History:
    """Run the epidemic. People are numbered household by household; `sizes` has one per household.

    A detection quarantines the household until none of it is ill. Its cases then infect no one
    outside, but still infect each other.
    """
    people, bounds = int(sizes.sum()), [0, *np.cumsum(sizes).tolist()]
    home = memoryview(np.repeat(np.arange(len(sizes), dtype=np.int32), sizes))
    state = bytearray(np.where(immune, _RECOVERED, _SUSCEPTIBLE).astype(np.uint8))
    ill, closed = bytearray(len(sizes)), bytearray(len(sizes))
    history = History(*np.full((3, people), inf))
    infected, quarantined, recovered = (memoryview(times) for times in history)
    draw = _exponentials(rng).__next__
    mean_period, mean_reach, mean_detection, rates, change_days = disease

    queue = [(0.0, _INFECTION, person) for person in first_cases.tolist()]
    queue += [(day, _NEW_RATE, index) for index, day in enumerate(change_days, start=1)]
    queue.append((float(days), _END, 0))
    heapify(queue)
    thresholds = np.sort(rng.exponential(people, people))  # times N, to spare a division
    in_line = chain(
        zip(memoryview(thresholds), memoryview(rng.permutation(people)), strict=True), [(inf, 0)]
    )
    threshold, next_in_line = next(in_line)
    now, pressure, rate, at_large = 0.0, 0.0, rates[0], 0

    while True:
        force = rate * at_large
        reached = pressure + force * (queue[0][0] - now)
        if reached > threshold:
            now += (threshold - pressure) / force
            pressure, event, person = threshold, _INFECTION, next_in_line
            threshold, next_in_line = next(in_line)
        else:
            pressure = reached
            now, event, person = heappop(queue)

        if event == _INFECTION:
            if state[person] != _SUSCEPTIBLE:
                continue
            house, period = home[person], mean_period * draw()
            infected[person], recovered[person] = now, now + period
            heappush(queue, (now + period, _RECOVERY, person))
            ill[house] += 1
            if closed[house]:
                state[person], quarantined[person] = _QUARANTINED, now
            else:
                state[person] = _INFECTIOUS
                at_large += 1
                if (wait := mean_detection * draw()) < period:
                    heappush(queue, (now + wait, _DETECTION, person))
            for mate in range(bounds[house], bounds[house + 1]):
                if state[mate] == _SUSCEPTIBLE and (wait := mean_reach * draw()) < period:
                    heappush(queue, (now + wait, _INFECTION, mate))
        elif event == _RECOVERY:
            house = home[person]
            at_large -= state[person] == _INFECTIOUS
            state[person] = _RECOVERED
            ill[house] -= 1
            if not ill[house]:
                closed[house] = False
        elif event == _DETECTION:
            house = home[person]
            closed[house] = True
            for mate in range(bounds[house], bounds[house + 1]):
                if state[mate] == _INFECTIOUS:
                    state[mate], quarantined[mate] = _QUARANTINED, now
                    at_large -= 1
        elif event == _NEW_RATE:
            rate = rates[person]
        else:
            return history


def earlier_epidemic(
    sizes: np.ndarray, cases: int, disease: Disease, rng: np.random.Generator
) -> np.ndarray:
    """Who is immune after `cases` infections: people hit at random, and their chains at home."""
    bounds = [0, *np.cumsum(sizes).tolist()]
    home = memoryview(np.repeat(np.arange(len(sizes), dtype=np.int32), sizes))
    immune, draw = bytearray(len(home)), _exponentials(rng).__next__
    for first in memoryview(rng.permutation(len(home))):
        reached, house = [first], home[first]
        while reached and cases:
            if immune[person := reached.pop()]:
                continue
            immune[person], cases, period = True, cases - 1, disease.recovery * draw()
            mates = range(bounds[house], bounds[house + 1])
            reached += [m for m in mates if not immune[m] and disease.housemate * draw() < period]
        if not cases:
            break
    return np.frombuffer(immune, dtype=bool)


def _exponentials(rng: np.random.Generator) -> Iterator[float]:
    return chain.from_iterable(rng.exponential(size=4096).tolist() for _ in count())
