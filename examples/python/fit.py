"""Fits a mass, a spring and a damper to a noisy trace of the left body's position."""

from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

import salvo

study = {
    "model": Path(__file__).parents[2] / "studies/two_masses/two_masses.mo",
    "stop_time": 0.5,
    "step": 1e-3,
    "record": {"variables": ["left.x"], "interval": 5e-3},
}
model = salvo.Evaluator(study, ["left.m", "left.c", "left.d"])

# This stands for a measurement.
truth = np.array([5.0, 1e4, 10.0])
trace = model(truth)["left.x"]
measured = trace + np.random.default_rng(1).normal(0, 0.01, trace.shape)

guess = np.array([5.5, 1.2e4, 20.0])
fit = least_squares(
    lambda row: model(row)["left.x"] - measured,
    guess,
    jac=lambda row: model.jacobian(row)["left.x"],
    x_scale=guess,
    method="lm",
)
for name, found, true in zip(model.parameters, fit.x, truth, strict=True):
    print(f"{name} = {found:.5g} (true: {true:g})")
