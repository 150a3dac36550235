import re
import runpy
import subprocess
import sys
import types

import numpy as np
import pandas as pd
import pytest

import salvo


def test_a_sweep_equals_the_command_lines_to_the_bit(root, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = root / "studies/two_masses/sweep.yaml"
    data = salvo.run(study)
    assert not list(tmp_path.iterdir())
    assert dict(data.sizes) == {"right.cc": 256, "right.dc": 256}
    for program, folder in ((root / "build/salvo", "built"), ("salvo", "installed")):
        subprocess.run([program, "run", study, "-o", folder], check=True, capture_output=True)
        table = pd.read_csv(f"{folder}/instances.csv", float_precision="round_trip")
        for name in table:
            ours = data[name].broadcast_like(data["status"]).values.ravel()
            np.testing.assert_array_equal(ours, table[name].to_numpy(), err_msg=name)


def test_the_installed_command_finds_the_same_devices(root):
    assert subprocess.check_output(["salvo", "devices"]) == subprocess.check_output(
        [root / "build/salvo", "devices"]
    )


def test_sweeps_are_dimensions_with_units_and_statuses(lag):
    data = salvo.run(lag, overrides={"k": np.array([2.0, -1.0, 0.5]), "gain": range(2)})
    assert data["x"].dims == ("k", "gain", "time")
    assert (data["k"].units, data["x"].units) == ("1/s", "m")
    assert data["status"].isel(gain=0).values.tolist() == ["ok", "assertion", "ok"]
    assert data["low"].isel(gain=1).values.tolist() == [True, False, False]
    np.testing.assert_allclose(data["x"].sel(k=0.5, gain=1), np.exp(-0.5 * data["time"]), rtol=1e-7)


def test_samples_follow_the_sweeps(lag):
    lag |= {"parameters": {"k": {"uniform": {"min": 1, "max": 2}}}, "samples": {"count": 5}}
    assert salvo.run(lag)["last"].dims == ("instance",)
    data = salvo.run(lag | {"table": {"gain": [1, 2]}})
    assert dict(data["last"].sizes) == {"row": 2, "sample": 5}
    np.testing.assert_allclose(data["last"], np.exp(-data["k"]), rtol=1e-7)


RAMP = pd.DataFrame({"u": [0.0, 1.0], "time": [0.0, 1.0]})


@pytest.mark.parametrize(
    "signal",
    [
        RAMP,
        RAMP.set_index("time"),
        RAMP.set_index("time")["u"].to_xarray(),
        pd.Series([0, 1], index=pd.to_timedelta([0, 1000], unit="ms")),
        RAMP.to_dict("list"),
        RAMP.to_numpy(),
        {"file": RAMP.assign(other=7), "column": "u"},
    ],
)
def test_signals_and_tables_may_be_arrays(lag, signal):
    data = salvo.run(lag | {"signals": {"u": signal}, "table": pd.DataFrame({"gain": [1, 3]})})
    np.testing.assert_allclose(data["last"], np.array([2, 4]) / np.e, rtol=1e-7)


@pytest.mark.parametrize(
    ("change", "kind", "cause"),
    [
        ({"table": {"k": [1, np.nan]}}, salvo.InputError, "<table>:2: 'k' is not finite"),
        ({"table": {"k": [1], "gain": [1, 2]}}, salvo.InputError, "columns of one length"),
        ({"table": {"k": ["1"]}}, TypeError, "must hold real numbers"),
        ({"table": np.ones((2, 2))}, TypeError, "a data frame or a dict"),
        ({"signals": {"u": ([1, 0], [0, 0])}}, salvo.InputError, "<signals.u>:2: the time goes back"),
        ({"signals": {"u": np.ones(3)}}, salvo.InputError, "must have the shape (n, 2)"),
        ({"parameters": {"kk": 1}}, salvo.InputError, "did you mean 'k'"),
        ({"parameters": {"k": np.nan}}, salvo.InputError, "NaN"),
        ({"model": "missing.mo"}, salvo.InputError, "missing.mo"),
    ],
)
def test_a_mistake_is_named(lag, change, kind, cause):
    with pytest.raises(kind, match=re.escape(cause)):
        salvo.run(lag | change)


def test_files_warnings_and_failures_of_the_machine(lag, tmp_path):
    with pytest.warns(salvo.StudyWarning, match="covers 0 to 1"):
        data = salvo.run(lag | {"stop_time": 2}, directory=tmp_path / "out")
    assert pd.read_csv(tmp_path / "out/instances.csv")["last"][0] == pytest.approx(data["last"].item())
    with pytest.raises(salvo.RunError):
        salvo.run(lag, directory=tmp_path / "lag.mo/below")


def test_a_notebook_gets_progress_and_the_report(lag, monkeypatch):
    shown = []
    output = types.SimpleNamespace(update=lambda bundle, raw: shown.append(bundle["text/html"]))
    shell = types.SimpleNamespace(get_ipython=lambda: types.SimpleNamespace(kernel=None))
    monkeypatch.setitem(sys.modules, "IPython", shell)
    monkeypatch.setitem(
        sys.modules, "IPython.display", types.SimpleNamespace(display=lambda *_, **__: output)
    )
    data = salvo.run(lag, overrides={"k": [1, 2]}, report=True)
    assert "2 of 2 instances" in shown[-2]
    assert shown[-1].startswith("<iframe srcdoc")
    assert "<svg" in data.attrs["report"]


def test_an_exception_from_progress_ends_the_run(lag):
    with pytest.raises(ZeroDivisionError):
        salvo.run(lag, progress=lambda finished, total: 1 / 0)


def test_fmus_run(fmu):
    data = salvo.run(fmu, overrides={"a.k": [1, 2]})
    assert data["final(a.y)"].values.tolist() == [2, 4]


@pytest.mark.parametrize("name", ["fit", "tune", "sensitivity"])
def test_the_examples_find_their_answers(root, name):
    found = runpy.run_path(root / f"examples/python/{name}.py")
    if name == "fit":
        np.testing.assert_allclose(found["fit"].x, found["truth"], rtol=0.03)
    elif name == "tune":
        grid = np.stack(np.meshgrid(np.linspace(2, 200, 8), np.linspace(0, 2000, 8))).reshape(2, -1)
        assert found["best"].fun <= 1.01 * found["cost"](grid).min()
    else:
        assert 0.8 < found["indices"]["S1"].sum() < 1.1
