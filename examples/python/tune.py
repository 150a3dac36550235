"""Tunes a servo's PI controller for close tracking at little gain. Each generation is one batch."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

import salvo

study = {
    "model": Path(__file__).parents[2] / "studies/servo/servo.mo",
    "step": 2e-3,
    "solver": {"rtol": 1e-5, "atol": 1e-7},
    "metrics": {"cost": "rms(100*sin(5*time) - load.w) + 0.05*control.kp + 0.005*control.ki"},
}
model = salvo.Evaluator(study, ["control.kp", "control.ki"])


def cost(gains: NDArray[np.float64]) -> NDArray[np.float64]:
    """SciPy gives a column for each candidate. One that fails is the worst."""
    values = model(gains.T)
    return np.where(values["status"] == "ok", values["cost"], np.inf)


best = differential_evolution(
    cost, [(2, 200), (0, 2000)], vectorized=True, updating="deferred", polish=False, seed=1
)
print(f"kp = {best.x[0]:.4g}, ki = {best.x[1]:.4g}")
print(f"the cost falls from {model([20, 100])['cost']:.4g} to {best.fun:.4g}")
