"""The ensembles that Salvo and its peers solve, and how their error is measured."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
POINTS = 201
SPREAD = (0.8, 1.2)

Array = NDArray[np.float64]
Solve = Callable[[Array], Array]
"""From [instance][parameter] to [instance][point][state], perhaps in batches; NaN on failure."""


@dataclass(frozen=True)
class Workload:
    """A system of studies/, or a library's class. Each parameter is scaled by a number from `spread`."""

    name: str
    stop: float
    parameters: dict[str, float]
    states: list[str]
    spread: tuple[float, float] = SPREAD

    @property
    def source(self) -> dict[str, object]:
        """The keys of a study that name it."""
        return {"class": self.name} if "." in self.name else {"model": self.model}

    @property
    def model(self) -> Path:
        return ROOT / "studies" / self.name / f"{self.name}.mo"

    def draw(self, instances: int) -> Array:
        factors = np.random.default_rng(1).uniform(*self.spread, (instances, len(self.parameters)))
        return np.array(factors * list(self.parameters.values()))


def error_of(states: Array, reference: Array) -> float:
    """The worst state's RMS error over its RMS, over all instances and points."""
    return float(
        np.sqrt(
            ((states.reshape(reference.shape) - reference) ** 2).mean(axis=(0, 1))
            / (reference**2).mean(axis=(0, 1))
        ).max()
    )


def members(subsystem: str, **values: float) -> dict[str, float]:
    return {f"{subsystem}.{name}": value for name, value in values.items()}


TWO_MASSES = Workload(
    "two_masses",
    2,
    members("left", m=5, c=1e4, d=10) | members("right", m=80, c=1e5, d=40, cc=1e4, dc=10),
    ["left.x", "left.v", "right.x", "right.v"],
)
LOTKA_VOLTERRA = Workload(
    "lotka_volterra",
    20,
    members("prey", alpha=2 / 3, beta=4 / 3) | members("predator", gamma=1, delta=1),
    ["prey.n", "predator.n"],
)
QUARTER_CAR = Workload(
    "quarter_car",
    4,
    members("road", height=0.05)
    | members("wheel", m=40, kt=150000, k=15000, d=1000, dn=300)
    | members("body", m=400),
    ["wheel.z", "wheel.v", "body.z", "body.v", "comfort.dose"],
)
SERVO = Workload(
    "servo",
    1,
    members("control", kp=20, ki=100)
    | members("motor", r=1, k=0.1, l=1e-6)
    | members("load", j=1e-3, b=1e-3, c=1e-7),
    ["control.s", "motor.i", "load.w"],
)
HEAT_RODS = Workload(
    "heat_rods",
    5,
    members("first", a=0.1, e=0.5) | members("second", a=0.4, e=0.5) | members("third", a=0.1, e=0.1),
    [f"{rod}.T[{cell}]" for rod in ("first", "second", "third") for cell in range(1, 25)],
)
BUMP_STOP = Workload(
    "bump_stop", 1, members("right", ks=2e5, gap=0.05), ["left.x", "left.v", "right.x", "right.v"]
)
BOUNCING_BALL = Workload(
    "bouncing_ball",
    4,
    members("ball", restitution=0.7, g=9.81) | members("platform", stiffness=30, damping=0.8),
    ["ball.z", "ball.v", "platform.z", "platform.v"],
)
BUCK_CONVERTER = Workload(
    "buck_converter",
    3e-3,
    members("coil", supply=24, l=33e-6, r=0.05) | members("load", c=100e-6, heavy=2.5, light=25),
    ["load.voltage", "coil.current", "modulator.area"],
)
DIGITAL_DRIVE = Workload(
    "digital_drive",
    1.2,
    members("motor", k=0.12, r=0.9, lag=1.5e-3, cooling=0.15) | members("load", j=1.2e-3, viscous=1e-3),
    ["load.angle", "load.w", "motor.i", "motor.temperature"],
)
THERMOSTAT_HOUSE = Workload(
    "thermostat_house",
    86400,
    members("boiler", power=9000, capacity=3e5, pipe=240) | members("room", radiator=55, leak=220),
    ["room.air", "boiler.water", "boiler.fuel"],
)
HYBRID = (BOUNCING_BALL, BUCK_CONVERTER, DIGITAL_DRIVE, THERMOSTAT_HOUSE)
