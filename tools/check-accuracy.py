#!/usr/bin/env python3
"""Measures what a default run of each example model achieves, and costs beside the best fixed step.

Usage: tools/check-accuracy.py SALVO [MODEL...]

It takes minutes. docs/accuracy.md says what is compared.
"""

import csv
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

STUDIES = Path(__file__).resolve().parent.parent / "studies"
KINDS = ["max", "rms", "mean", "std", "final"]
# The variable to observe, the parameter to sweep and its range, and the model's own step.
MODELS = {
    "two_masses": ("left.x", "left.m", 4, 6, 1e-3),
    "lotka_volterra": ("prey.n", "prey.alpha", 0.5, 0.8, 1e-2),
    "quarter_car": ("body.z", "wheel.d", 500, 2000, 5e-3),
    "rigid_link": ("driver.x", "load.m", 2, 4, 2e-2),
    "servo": ("load.w", "control.kp", 10, 30, 5e-3),
    "bump_stop": ("left.x", "right.gap", 0.04, 0.06, 1e-3),
    "heat_rods": ("second.Tr", "first.a", 0.05, 0.2, 5e-2),
    "bouncing_ball": ("ball.z", "ball.restitution", 0.6, 0.7, 1e-2),
    "buck_converter": ("load.voltage", "coil.supply", 20, 28, 2.5e-6),
    "digital_drive": ("load.angle", "load.j", 1e-3, 1.4e-3, 5e-4),
    "thermostat_house": ("room.air", "room.leak", 200, 240, 60),
}


COMPARED, TIMED, REPEATS = 256, 10000, 3
"""Instances whose errors are measured, instances that are timed, and timings of which the best counts."""


class Run:
    """A sweep of one model, with all its files written."""

    def __init__(self, salvo: str, model: str, count: int, *settings: str) -> None:
        variable, parameter, low, high, _ = MODELS[model]
        settings += (f"{parameter}={{from: {low}, to: {high}, count: {count}}}",)
        settings += tuple(f"metrics.{kind}_of={kind}({variable})" for kind in KINDS)
        with tempfile.TemporaryDirectory() as folder:
            command = [salvo, "run", str(STUDIES / model / f"{model}.mo"), "--device", "cpu", "-o", folder]
            command += [word for setting in settings for word in ("--set", setting)]
            self.warnings = subprocess.run(command, capture_output=True, text=True, check=False).stderr
            if not Path(folder, "summary.json").exists():
                sys.exit(self.warnings)
            self.summary: dict[str, Any] = json.loads(Path(folder, "summary.json").read_text())
            rows = list(csv.DictReader(Path(folder, "instances.csv").read_text().splitlines()))
        self.metrics = [[float(row[f"{kind}_of"] or "inf") for row in rows] for kind in KINDS]

    def error(self, reference: "Run") -> float:
        """The largest of any value, over its metric's size. A failed instance is infinitely wrong."""
        return max(
            abs(value - truth) / max(map(abs, truths))
            for values, truths in zip(self.metrics, reference.metrics, strict=True)
            for value, truth in zip(values, truths, strict=True)
        )


def best_fixed_step(salvo: str, model: str, reference: Run, error: float) -> float:
    """The longest that is as accurate, among steps a factor of 2^(1/4) apart."""
    step = 64.0 * MODELS[model][-1]
    for _ in range(48):
        if Run(salvo, model, COMPARED, f"step={step}", "audit=0").error(reference) <= error:
            break
        step /= math.sqrt(math.sqrt(2))
    return step


def check(salvo: str, model: str) -> None:
    tight = ("method=monolithic", "solver={rtol: 1e-12, atol: 1e-14}", "audit=0")
    reference = Run(salvo, model, COMPARED, f"step={MODELS[model][-1] / 16}", *tight)
    error = Run(salvo, model, COMPARED).error(reference)
    step = best_fixed_step(salvo, model, reference, error)
    pairs = [(Run(salvo, model, TIMED), Run(salvo, model, TIMED, f"step={step}")) for _ in range(REPEATS)]
    default, fixed = (
        min(runs, key=lambda run: run.summary["total_seconds"]) for runs in zip(*pairs, strict=True)
    )
    cells = [f"`{model}`", f"{error:.1e}"]
    for run in (default, fixed):
        cells += [f"{run.summary['macro_steps'] / TIMED:,.0f}", f"{run.summary['total_seconds']:.3g}"]
    cells.append(f"{default.summary['total_seconds'] / fixed.summary['total_seconds']:.2f}")
    print("|", " | ".join(cells), "|", flush=True)
    print(default.warnings, end="", file=sys.stderr)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print("| Model | Error | Steps | Seconds | Fixed steps | Seconds | Ratio |")
    print("| --- " * 7 + "|")
    for model in sys.argv[2:] or MODELS:
        check(sys.argv[1], model)


if __name__ == "__main__":
    main()
