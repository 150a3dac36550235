import platform
import zipfile
from pathlib import Path

import pytest


@pytest.fixture
def root():
    return Path(__file__).parents[2]


@pytest.fixture
def lag(tmp_path):
    """x = u + (1 - u) exp(-k t), for a constant input."""
    (tmp_path / "lag.mo").write_text("""model Lag
      parameter Real k(unit = "1/s") = 1, gain = 1;
      input Real u;
      output Real x(unit = "m", start = 1, fixed = true);
    equation
      der(x) = k*(gain*u - x);
      assert(k > 0, "unstable");
    end Lag;""")
    return {
        "model": tmp_path / "lag.mo",
        "step": 0.125,
        "signals": {"u": ([0, 1], [0, 0])},
        "metrics": {"last": "final(x)"},
        "requirements": {"low": "last < 0.2"},
        "record": {"variables": ["x"]},
    }


@pytest.fixture
def fmu(root, tmp_path):
    """y = 2 k. tests/fmu/model.h has the values of `mishap`."""
    kinds = {"u": (4, "input", 2), "k": (12, "parameter", 1), "mishap": (30, "parameter", 0)}
    variables = "".join(
        f"<Float64 name='{name}' valueReference='{reference}' causality='{causality}' start='{start}'/>"
        for name, (reference, causality, start) in kinds.items()
    )
    with zipfile.ZipFile(tmp_path / "gain.fmu", "w") as archive:
        archive.write(root / "build/libtest_fmu.so", f"binaries/{platform.machine()}-linux/test.so")
        archive.writestr(
            "modelDescription.xml",
            f"""<fmiModelDescription fmiVersion='3.0' instantiationToken='gain'>
            <ModelExchange modelIdentifier='test'/>
            <ModelVariables>{variables}<Float64 name='y' valueReference='8' causality='output'/>
            </ModelVariables></fmiModelDescription>""",
        )
    return {"subsystems": {"a": tmp_path / "gain.fmu"}, "connections": {"a.u": 2}, "step": 0.25}
