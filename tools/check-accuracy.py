#!/usr/bin/env python3
"""Measures `accuracy` and the audit against monolithic solutions of the example models. It takes minutes.

Usage: tools/check-accuracy.py SALVO [MODEL...]
"""

import csv
import json
import math
import resource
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


class Run:
    """A sweep of one model. `summary` is empty if Salvo refused it."""

    def __init__(self, salvo: str, model: str, *settings: str) -> None:
        variable, parameter, low, high, _ = MODELS[model]
        settings += (f"{parameter}={{from: {low}, to: {high}, count: 256}}",)
        settings += tuple(f"metrics.{kind}_of={kind}({variable})" for kind in KINDS)
        self.summary: dict[str, Any] = {}
        with tempfile.TemporaryDirectory() as folder:
            command = [salvo, "run", str(STUDIES / model / f"{model}.mo"), "--device", "cpu", "-o", folder]
            command += [word for setting in settings for word in ("--set", setting)]
            self.warnings = subprocess.run(command, capture_output=True, text=True, check=False).stderr
            if not Path(folder, "summary.json").exists():
                return
            self.summary = json.loads(Path(folder, "summary.json").read_text())
            rows = list(csv.DictReader(Path(folder, "instances.csv").read_text().splitlines()))
        self.metrics = [[float(row[f"{kind}_of"] or "inf") for row in rows] for kind in KINDS]

    def errors(self, reference: "Run") -> list[float]:
        """Of every value, over its metric's size. A failed instance is infinitely wrong."""
        errors: list[float] = []
        for values, truths in zip(self.metrics, reference.metrics, strict=True):
            size = max(abs(truth) for truth in truths)
            errors += [abs(value - truth) / size for value, truth in zip(values, truths, strict=True)]
        return errors


def share_within(errors: list[float], accuracy: float) -> float:
    return sum(error <= accuracy for error in errors) / len(errors)


def fewest_fixed_steps(salvo: str, model: str, reference: Run, accuracy: float) -> float:
    step = 64 * MODELS[model][-1]
    for _ in range(24):
        run = Run(salvo, model, f"step={step}", "audit=0")
        if share_within(run.errors(reference), accuracy) >= 0.99:
            return float(run.summary["macro_steps"])
        step /= math.sqrt(2)
    return math.nan


def check_accuracy(salvo: str, model: str, reference: Run, accuracy: float) -> None:
    run = Run(salvo, model, f"accuracy={accuracy}")
    if not run.summary:
        print(f"  accuracy {accuracy}: {run.warnings.strip()}")
        return
    errors = run.errors(reference)
    kind = "adaptive" if "step_tolerance" in run.summary["accuracy"] else "fixed"
    cost = run.summary["macro_steps"] / fewest_fixed_steps(salvo, model, reference, accuracy)
    print(
        f"  accuracy {accuracy}: {share_within(errors, accuracy):.1%} within, worst {max(errors):.2g}, "
        f"{cost:.2g} times the fewest fixed steps, {kind}"
        f"{', warned' if run.warnings else ''}"
    )


def check_warnings(salvo: str, model: str, reference: Run) -> None:
    wrong, right = [], []
    for factor in (32, 16, 8, 4, 2, 1, 0.5):
        run = Run(salvo, model, f"step={factor * MODELS[model][-1]}")
        worst = max((error for error in run.errors(reference) if math.isfinite(error)), default=math.nan)
        if worst > 1e-2:
            wrong.append(bool(run.warnings))
        if worst <= 1e-4:
            right.append(bool(run.warnings))
    print(
        f"  warned in {sum(wrong)} of {len(wrong)} over 1 % off, {sum(right)} of {len(right)} within 0.01 %"
    )


def processor_seconds(salvo: str, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        command = [salvo, "run", str(STUDIES / "two_masses/sweep.yaml"), "--device", "cpu", "-o", folder]
        subprocess.run([*command, *options], capture_output=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def check_cost(salvo: str) -> None:
    pairs = [(processor_seconds(salvo, "--set", "audit=0"), processor_seconds(salvo)) for _ in range(7)]
    plain, audited = map(min, zip(*pairs, strict=True))
    print(f"two_masses/sweep.yaml: {plain:.3f} s of processor time, and {audited:.3f} s with the audit")


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    salvo = sys.argv[1]
    check_cost(salvo)
    for model in sys.argv[2:] or MODELS:
        step = f"step={MODELS[model][-1] / 16}"
        reference = Run(
            salvo, model, "method=monolithic", step, "solver={rtol: 1e-12, atol: 1e-14}", "audit=0"
        )
        if not reference.summary:
            sys.exit(reference.warnings)
        print(model, flush=True)
        for accuracy in (1e-3, 1e-6):
            check_accuracy(salvo, model, reference, accuracy)
        check_warnings(salvo, model, reference)


if __name__ == "__main__":
    main()
