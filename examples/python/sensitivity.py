"""Sobol indices, by SALib: which parameters decide how far the left body swings?"""

from pathlib import Path

from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

import salvo

bounds = {"right.cc": (8e3, 1.2e4), "left.d": (2, 20), "left.c": (8e3, 1.2e4)}
problem = {"num_vars": len(bounds), "names": list(bounds), "bounds": list(bounds.values())}
model = salvo.Evaluator(
    Path(__file__).parents[2] / "studies/two_masses/two_masses.mo",
    list(bounds),
    overrides={"metrics.swing": "rms(left.x)"},
)

swings = model(sample(problem, 1024, calc_second_order=False, seed=1))["swing"]
indices = analyze(problem, swings, calc_second_order=False, seed=1)
for name, first, total in zip(bounds, indices["S1"], indices["ST"], strict=True):
    print(f"{name}: first order {first:.2f}, total {total:.2f}")
