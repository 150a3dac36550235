import gc
import os
import re
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import salvo


def test_rows_give_metrics_trajectories_and_statuses(lag):
    model = salvo.Evaluator(lag, ["k", "x.start"])
    values = model([[2, 1], [-1, 1], [0.5, 3]])
    assert values["status"].tolist() == ["ok", "assertion", "ok"]
    assert values["low"].tolist() == [True, False, False]
    np.testing.assert_allclose(values["last"], [np.exp(-2), np.nan, 3 * np.exp(-0.5)], rtol=1e-7)
    np.testing.assert_allclose(values["x"][2], 3 * np.exp(-0.5 * np.linspace(0, 1, 9)), rtol=1e-7)
    assert values["time"][0].tolist() == np.linspace(0, 1, 9).tolist()
    assert model([0.5, 3])["last"] == values["last"][2]


def test_many_rows_equal_a_run_to_the_bit(lag):
    rates = np.random.default_rng(0).uniform(1, 2, 100_000)
    values, data = salvo.Evaluator(lag, ["k"])(rates[:, None]), salvo.run(lag | {"table": {"k": rates}})
    assert (values["last"] == data["last"]).all()
    assert (values["x"] == data["x"]).all()


def test_other_axes_and_samples_are_each_rows_cases(lag):
    lag |= {
        "parameters": {"x.start": [1, 2, 3], "gain": {"uniform": {"min": 0, "max": 1}}},
        "samples": {"count": 2},
    }
    model, rates, starts = salvo.Evaluator(lag, ["k"]), np.array([[1.0], [2.0]]), np.repeat([1, 2, 3], 2)
    np.testing.assert_allclose(model(rates)["last"], starts * np.exp(-rates), rtol=1e-7)
    np.testing.assert_allclose(model.jacobian(rates)["last"][..., 0], -starts * np.exp(-rates), rtol=1e-6)


def test_values_and_jacobians_have_the_default_accuracy(tmp_path):
    (tmp_path / "coil.mo").write_text("""model Coil
      parameter Real R = 10;
      Real i(start = 0, fixed = true);
    equation
      0.01*der(i) = 325*sin(100*Modelica.Constants.pi*time) - R*i;
    end Coil;""")
    study = {"model": tmp_path / "coil.mo", "stop_time": 5, "metrics": {"rms": "rms(i, from = 1)"}}
    model, impedance = salvo.Evaluator(study, ["R"]), np.hypot(10, np.pi)
    assert model([10])["rms"] == pytest.approx(325 / np.sqrt(2) / impedance, rel=1e-4)
    assert model.jacobian([10])["rms"] == pytest.approx([-3250 / np.sqrt(2) / impedance**3], rel=1e-4)


def test_a_row_that_does_not_converge_gets_a_warning(tmp_path):
    (tmp_path / "lorenz.mo").write_text("""model Lorenz
      parameter Real r = 28;
      Real x(start = 1, fixed = true), y(start = 1, fixed = true), z(start = 1, fixed = true);
    equation
      der(x) = 10*(y - x);
      der(y) = x*(r - z) - y;
      der(z) = x*y - 8*z/3;
    end Lorenz;""")
    study = {"model": tmp_path / "lorenz.mo", "stop_time": 100, "metrics": {"last": "final(z)"}}
    with pytest.warns(salvo.StudyWarning, match="row 1: 'last' does not converge"):
        values = salvo.Evaluator(study, ["r"])([[5], [28]])
    assert values["last"][0] == pytest.approx(4, rel=1e-4)


def test_the_jacobian_is_the_closed_forms(lag):
    model, t = salvo.Evaluator(lag, ["k", "x.start"]), np.linspace(0, 1, 9)
    slopes = model.jacobian([[2, 3], [1, 0]])
    np.testing.assert_allclose(slopes["last"], [[-3 * np.exp(-2), np.exp(-2)], [0, np.exp(-1)]], atol=1e-7)
    np.testing.assert_allclose(
        slopes["x"][0], np.stack([-3 * t * np.exp(-2 * t), np.exp(-2 * t)], 1), atol=1e-7
    )
    coarse = model.jacobian([1, 1], steps=[2, 1])
    assert coarse["status"].tolist() == ["assertion", "ok"]
    assert np.isnan(coarse["last"][0])
    with pytest.raises(salvo.InputError, match="the step for 'k' must be above 0"):
        model.jacobian([1, 1], steps=0)


@pytest.mark.parametrize(
    ("rows", "kind", "cause"),
    [
        (np.ones((2, 3)), salvo.InputError, "must have the shape (n, 2), for k, gain, not (2, 3)"),
        (1.0, salvo.InputError, "must have the shape"),
        (np.ones((0, 2)), salvo.InputError, "no row"),
        ([[1, 1], [1, np.nan]], salvo.InputError, "'gain' is not finite in row 1"),
        ([["1", "1"]], TypeError, "real numbers"),
        ([[1j, 1]], TypeError, "real numbers"),
        (None, TypeError, "real numbers"),
        (pd.DataFrame({"gain": [1], "k": [2]}), salvo.InputError, "the columns must be"),
    ],
)
def test_bad_rows_are_refused_and_change_nothing(lag, rows, kind, cause):
    with salvo.Evaluator(lag, ["k", "gain"]) as model:
        for call in (model, model.jacobian):
            with pytest.raises(kind, match=re.escape(cause)):
                call(rows)
        assert model([1, 1])["last"] == pytest.approx(np.exp(-1))
    with pytest.raises(salvo.InputError, match="closed"):
        model([1, 1])


def test_bad_names_are_refused(lag):
    with pytest.raises(salvo.InputError, match="did you mean 'gain'"):
        salvo.Evaluator(lag, ["gian"])
    with pytest.raises(TypeError):
        salvo.Evaluator(lag, "k")


def holdings():
    gc.collect()
    pages = int(Path("/proc/self/statm").read_text().split()[1])
    return pages, len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd"))


def test_ten_thousand_calls_leave_memory_threads_and_descriptors_flat(lag):
    model, seen = salvo.Evaluator(lag, ["k"]), []
    for calls in (500, 10_000):
        for call in range(calls):
            model(np.ones((1 + call % 20, 1)))
        seen.append(holdings())
    assert seen[1][0] - seen[0][0] < 64
    assert seen[1][1:] == seen[0][1:]


def interrupted(model, rows):
    """The thread that sends the signal can run only if the call has released the interpreter."""
    timer = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        model(rows)
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


def test_ctrl_c_ends_a_call_that_would_take_days(lag):
    del lag["record"]
    model = salvo.Evaluator(lag | {"step": 2e-9}, ["k"])
    interrupted(model, np.ones((100_000, 1)))
    assert model([-1])["status"] == "assertion"


def test_fmus_crash_and_hang_in_a_process_that_was_not_forked_from_this(fmu):
    with ThreadPoolExecutor(1) as pool:
        model = pool.submit(salvo.Evaluator, fmu, ["a.k", "a.mishap"]).result()
    children = [
        int(pid)
        for task in Path("/proc/self/task").iterdir()
        for pid in (task / "children").read_text().split()
    ]
    assert [b"_library.py" in Path(f"/proc/{pid}/cmdline").read_bytes() for pid in children] == [True]
    with pytest.warns(salvo.StudyWarning, match="row 0: its worker process was killed by SIGABRT"):
        values = model([[1, 1], [3, 0]])
    assert values["status"].tolist() == ["crashed", "ok"]
    interrupted(model, [1, 3])
    assert model([3, 0])["final(a.y)"] == 6
    os.kill(children[0], signal.SIGKILL)
    with pytest.raises(salvo.RunError, match="lost"):
        model([3, 0])
    model.close()
    assert not Path(f"/proc/{children[0]}").exists()


def test_threads_may_share_an_evaluator(lag):
    model, rates = salvo.Evaluator(lag, ["k"]), np.linspace(1, 2, 200)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda k: model([k])["last"], rates))
    np.testing.assert_allclose(found, np.exp(-rates), rtol=1e-7)
