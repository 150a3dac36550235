"""Examples of the Modelica Standard Library, from MODELICAPATH: Salvo beside OpenModelica's executable."""

import os
import statistics
import subprocess
from pathlib import Path

from events import OpenModelica, compare
from workloads import ROOT, Workload

# The class under Modelica, its stop time, the parameters that scatter, and the variables whose error counts.
EXAMPLES = [
    (
        "Blocks.Examples.PID_Controller",
        4,
        "PI.k=100 PI.Ti=0.1 inertia2.J=2 spring.c=1e4",
        "inertia1.w spring.phi_rel PI.y",
    ),
    (
        "Blocks.Examples.InverseModel",
        1,
        "firstOrder1.T=0.3 sine.f=2",
        "firstOrder1.u firstOrder1.y criticalDamping.y",
    ),
    (
        "Mechanics.Rotational.Examples.First",
        1,
        "Jmotor=0.1 Jload=2 damping=10 spring.c=1e4",
        "inertia1.w inertia3.w spring.phi_rel",
    ),
    (
        "Mechanics.Rotational.Examples.Friction",
        3,
        "inertia1.J=1 spring.c=160 clutch.fn_max=160 brake.fn_max=1600",
        "inertia1.w inertia3.w clutch.phi_rel",
    ),
    (
        "Mechanics.Rotational.Examples.ElasticBearing",
        10,
        "load.J=50 spring.c=1e3 springDamper.c=1e5",
        "shaft.w load.w springDamper.phi_rel",
    ),
    (
        "Mechanics.Translational.Examples.Oscillator",
        1,
        "mass1.m=1 mass2.m=1 spring1.c=1e4 damper1.d=10",
        "mass1.s mass1.v mass2.s",
    ),
    ("Electrical.Analog.Examples.ChuaCircuit", 5000, "L.L=18 C1.C=10 C2.C=100", "C1.v C2.v L.i"),
    (
        "Electrical.Analog.Examples.Rectifier",
        0.1,
        "LAC=6e-5 CDC=0.015 IDC=500",
        "uDC Inductor1.i Inductor2.i",
    ),
    (
        "Thermal.HeatTransfer.Examples.TwoMasses",
        1,
        "mass1.C=15 mass2.C=15 conduction.G=10",
        "mass1.T mass2.T",
    ),
    (
        "Thermal.HeatTransfer.Examples.Motor",
        7200,
        "winding.C=2500 core.C=25000 winding2core.G=10",
        "winding.T core.T",
    ),
    (
        "Thermal.FluidHeatFlow.Examples.PumpAndValve",
        2,
        "idealPump.dp0=2 heatCapacitor.C=0.1 valve.dp0=1",
        "pipe.T pipe.V_flow heatCapacitor.T",
    ),
    (
        "Magnetic.FluxTubes.Examples.BasicExamples.SaturatedInductor",
        0.1,
        "r.R=7.5 coil.N=600 r_mLeak.R_m=1.2e6",
        "coil.Phi coil.i",
    ),
    (
        "Electrical.Machines.Examples.DCMachines.DCPM_Start",
        2,
        "Va=100 TLoad=63.66 JLoad=0.15",
        "dcpm.inertiaRotor.w dcpm.la.i",
    ),
    (
        "Electrical.PowerConverters.Examples.DCDC.ChopperStepDown.ChopperStepDown_RL",
        0.1,
        "Vsource=60 L=0.025 C=2e-5",
        "inductor.i capacitor.v loadInductor.i",
    ),
    ("Mechanics.MultiBody.Examples.Elementary.Pendulum", 5, "damper.d=0.1 body.m=1", "rev.phi rev.w"),
]


def against_openmodelica(scratch: Path) -> None:
    conda = [str(ROOT / "tools" / "conda"), "openmodelica"]
    os.environ.setdefault("OPENMODELICAHOME", subprocess.check_output(conda, text=True).strip())
    ratios = []
    for name, stop, values, variables in EXAMPLES:
        parameters = {each.split("=")[0]: float(each.split("=")[1]) for each in values.split()}
        workload = Workload(f"Modelica.{name}", stop, parameters, variables.split(), (0.9, 1.1))
        ratios.append(compare(workload, "OpenModelica", OpenModelica(workload, scratch).peers(), 9, scratch))
    print(f"The median ratio is {statistics.median(ratios):.3g}, and the least {min(ratios):.3g}.")
