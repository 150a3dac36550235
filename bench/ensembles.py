"""Instances a second at equal error: Salvo beside the solvers of peers.py, on one core."""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import library
import numpy as np
from peers import STEPS_BETWEEN_POINTS, TOLERANCES, Family, Setting, Sundials
from table import in_turn, number, print_row
from workloads import POINTS, Array, Workload, error_of

SAMPLE = 32
"""The instances on which the error is measured. Every batch size divides it."""
SECONDS = 0.3
MOST_INSTANCES = 10240


def peer_rate(setting: Setting, parameters: Array) -> float:
    began = time.process_time()
    setting.solve(parameters)
    return len(parameters) / (time.process_time() - began)


def enough(rate: float) -> int:
    return int(np.clip(rate * SECONDS // SAMPLE * SAMPLE, SAMPLE, MOST_INSTANCES))


@dataclass(frozen=True)
class Contest:
    workload: Workload
    error: float
    sample: Array
    reference: Array
    scratch: Path

    def study(self, steps: float, parameters: Array) -> dict[str, Any]:
        """Every other setting is the default, but the audit is off: no peer checks its own result."""
        workload, interval = self.workload, self.workload.stop / (POINTS - 1)
        return {
            **workload.source,
            "stop_time": workload.stop,
            "step": interval / steps,
            "audit": 0,
            "table": library.write_table(self.scratch / "cases.csv", list(workload.parameters), parameters),
            "record": {"variables": workload.states, "interval": interval},
        }

    def tuned(self, settings: dict[str, Any], parameters: Array) -> dict[str, Any]:
        study = self.study(1, parameters) | settings
        if "step_tolerance" in settings:
            del study["step"]
        return study

    def is_met(self, study: dict[str, Any]) -> bool:
        with suppress(library.InstancesFailedError), library.run(study) as run:
            return bool(error_of(run.states(len(self.workload.states)), self.reference) <= self.error)
        return False

    def fewest_steps(self) -> int:
        for steps in STEPS_BETWEEN_POINTS:
            if self.is_met(self.study(steps, self.sample)):
                return int(steps)
        raise RuntimeError(f"Salvo does not reach {self.error} on {self.workload.name}")

    def loosest_settings(self, steps: int) -> Iterator[dict[str, Any]]:
        """As for a peer: for each way of stepping, the loosest settings that meet the error."""
        interval = self.workload.stop / (POINTS - 1)
        fixed = [[{"step": interval / count}] for count in dict.fromkeys((0.25, 0.5, 1, steps))]
        adaptive = [{"step_tolerance": tolerance} for tolerance in TOLERANCES]
        for family in (*fixed, adaptive):
            stepping = next((each for each in family if self.is_met(self.tuned(each, self.sample))), None)
            for rtol in TOLERANCES[2::2] if stepping else []:
                settings = {**(stepping or {}), "solver": {"rtol": rtol, "atol": rtol / 100}}
                if self.is_met(self.tuned(settings, self.sample)):
                    yield settings
                    break

    def fastest(self, families: list[Family]) -> tuple[Setting, float]:
        """The best of each family's loosest setting that meets the error. A family only gets slower from one
        setting to the next, so it is given up once it is far behind."""
        best, best_rate = None, 0.0
        for family in families:
            for setting in family:
                if max(peer_rate(setting, self.sample[: setting.batch]) for _ in range(2)) < best_rate / 8:
                    break
                error = error_of(setting.solve(self.sample), self.reference)
                if error <= self.error:
                    rate = max(peer_rate(setting, self.sample) for _ in range(3))
                    best, best_rate = (setting, rate) if rate > best_rate else (best, best_rate)
                if not error > self.error:
                    break
        if best is None:
            raise RuntimeError(f"no peer reaches {self.error} on {self.workload.name}")
        return best, best_rate


def our_rate(study: dict[str, Any]) -> float:
    with library.run(study) as run:
        return float(run.summary["instances"]) / run.processor_seconds


def compare(
    workload: Workload,
    error: float,
    peer: Callable[[Workload], list[Family]],
    sundials: Sundials,
    scratch: Path,
    tuning: bool = False,
) -> None:
    sample = workload.draw(SAMPLE)
    contest = Contest(workload, error, sample, sundials.reference(workload, sample), scratch)
    setting, rate = contest.fastest(peer(workload))
    steps = contest.fewest_steps()
    count = enough(our_rate(contest.study(steps, workload.draw(16 * SAMPLE))))
    cases = workload.draw(count)
    choices = list(contest.loosest_settings(steps)) if tuning else []
    theirs, ours, *others = in_turn(
        partial(peer_rate, setting, workload.draw(enough(rate))),
        partial(our_rate, contest.study(steps, cases)),
        *(partial(our_rate, contest.tuned(settings, cases)) for settings in choices),
    )
    work = f"`{workload.name}`, error {number(error)}, {steps * (POINTS - 1):,} steps"
    print_row(work, "instances/s", max(ours), setting.name, max(theirs))
    if choices:
        best, settings = max(zip(map(max, others), choices, strict=True), key=lambda pair: pair[0])
        words = [f"`{key}` {number(value)}" for key, value in settings.items() if key != "solver"]
        print_row(
            f"The same, tuned: {words[0]}, `rtol` {number(settings['solver']['rtol'])}",
            "instances/s",
            best,
            "the same",
            max(theirs),
        )
