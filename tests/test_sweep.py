"""sweep: serially, on threads, in a process pool and on a Dask cluster."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from collections import namedtuple
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import make_dataclass

import dask
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from idaes_shortcut import sweep
from tests.support import flowsheet, fug_column, solved

REFLUXES = [{"reflux_ratio": r} for r in (3.0, 0.1, 1.0, 0.6)]  # the second is below the minimum


def design(reflux_ratio):
    column = solved(fug_column(flowsheet(), specs={"reflux_factor": None, "reflux_ratio": reflux_ratio}))
    return {"stages": column.number_of_stages[0].value, "duty": column.reboiler_duty[0].value}


class Unpicklable(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")
        self.lock = threading.Lock()


def awkward(x, fault=None):
    if fault == "exception":
        raise Unpicklable("this", "that")
    if fault == "exit":
        sys.exit("gave up")
    if fault == "death":
        os._exit(1)
    if fault == "interrupt":
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.raise_signal(signal.SIGINT)
    return threading.Lock() if fault == "result" else x * int(os.environ.get("SWEEP_FACTOR", 2))


def set_factor(factor):
    os.environ["SWEEP_FACTOR"] = factor


def processes(**options):
    # A plain fork is unsafe once there are threads, and each spawned worker would import IDAES again.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload([__name__])
    return ProcessPoolExecutor(2, context, **options)


@pytest.fixture(scope="module")
def serial():
    return sweep(design, REFLUXES)


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    # Without a dashboard the scheduler still serves HTTP, by default on a fixed port.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.worker.multiprocessing-method": "forkserver"}),
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_column_study(serial):
    assert list(serial) == ["reflux_ratio", "stages", "duty", "error"]
    assert serial.error.notna().tolist() == serial.stages.isna().tolist() == [False, True, False, False]
    assert serial.error[1].startswith(
        "InitializationError: fs.column: reflux_ratio 0.10 is below the minimum"
    )
    assert serial.loc[2, ["stages", "duty"]].to_dict() == pytest.approx(design(1.0))
    assert serial.stages[0] < serial.stages[2] < serial.stages[3]


def test_in_a_process_pool(serial):
    with processes() as pool:
        pd.testing.assert_frame_equal(sweep(design, REFLUXES, pool), serial)
        assert pool.submit(abs, -1).result() == 1  # still open


def test_on_dask(serial, client):
    pd.testing.assert_frame_equal(sweep(design, REFLUXES, client.get_executor()), serial)


def test_dask_runs_equal_cases_apart_and_takes_no_argument_for_its_own(client):
    table = sweep(lambda key, pure: os.urandom(8), [{"key": 1, "pure": (abs, -1)}] * 3, client.get_executor())
    assert table.error.isna().all()
    assert table.result.nunique() == 3


def test_awkward_failures_lose_no_other_case(client):
    cases = [{"x": x, "fault": f} for x, f in enumerate([None, "exception", "exit", "result", None])]
    with processes() as pool:
        tables = [sweep(awkward, cases, pool), sweep(awkward, cases, client.get_executor())]
    assert all("cannot pickle" in table.error[3] for table in tables)
    for table in (*tables, sweep(awkward, cases)):
        assert table.error[1:3].tolist() == ["Unpicklable: this and that", "SystemExit: gave up"]
        assert table.result.iloc[[0, -1]].tolist() == [0, 8]


def test_a_dead_worker_loses_no_other_case():
    cases = [{"x": x, "fault": "death" if x in (1, 5) else None} for x in range(7)]
    with processes(initializer=set_factor, initargs=("3",)) as pool:
        table = sweep(awkward, cases, pool)
    assert table.error.dropna().str.split(":").str[0].to_dict() == dict.fromkeys([1, 5], "BrokenProcessPool")
    assert table.result.dropna().to_dict() == {x: 3 * x for x in range(7) if x not in (1, 5)}


def test_rows_are_in_the_order_of_the_cases_not_of_their_ends():
    last_has_run = threading.Event()

    def first_ends_last(x):
        assert x > 0 or last_has_run.wait(60)
        if x == 3:
            last_has_run.set()
        return -x

    with ThreadPoolExecutor(2) as threads:
        table = sweep(first_ends_last, ({"x": x} for x in range(4)), threads)
    assert table.result.tolist() == [0, -1, -2, -3]


def test_an_interrupt_cancels_what_is_pending():
    started, all_submitted, interrupted = [], threading.Event(), threading.Event()

    class Threads(ThreadPoolExecutor):
        submitted = 0

        def submit(self, job):
            self.submitted += 1
            if self.submitted == 20:
                all_submitted.set()
            return super().submit(job)

    def press_control_c(x):
        started.append(x)
        if x == 0:
            all_submitted.wait(60)
            # Python misses a signal that arrives just as a thread starts to wait, so press until it is felt.
            while not interrupted.wait(0.05):
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    def interrupt_once(*_):
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        raise KeyboardInterrupt

    handler = signal.signal(signal.SIGINT, interrupt_once)
    try:
        with Threads(1) as threads:
            try:
                with pytest.raises(KeyboardInterrupt):
                    sweep(press_control_c, [{"x": x} for x in range(20)], threads)
            finally:
                interrupted.set()
    finally:
        signal.signal(signal.SIGINT, handler)
    assert set(started) <= {0, 19}  # the last may have been on its way in


def test_an_interrupt_inside_a_case_is_no_failed_case():
    def interrupted():
        raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as threads:
        for executor in (None, threads):
            with pytest.raises(KeyboardInterrupt):
                sweep(interrupted, [{}], executor)


def test_an_interrupt_in_a_process_pool_leaves_it_fit_for_use():
    with processes() as pool:
        with pytest.raises(KeyboardInterrupt):
            sweep(awkward, [{"x": 1, "fault": "interrupt"}], pool)
        assert sweep(awkward, [{"x": 1}, {"x": 2}], pool).result.tolist() == [2, 4]


@pytest.mark.parametrize(
    "kind",
    [dict, lambda **named: pd.Series(named), namedtuple("Pair", "a b"), make_dataclass("Pair", ["a", "b"])],
)
def test_named_results_become_columns(kind):
    table = sweep(lambda x: kind(a=x + 1, b=x + 2), [{"x": 1}, {"x": 5}])
    assert table.drop(columns="error").to_dict("list") == {"x": [1, 5], "a": [2, 6], "b": [3, 7]}


def test_a_frame_of_cases_keeps_its_index_and_its_integers():
    cases = pd.DataFrame({"n": [2, 3], "x": [0.5, 1.5]}, index=["same", "same"])
    table = sweep(lambda n, x: sum([x] * n), cases)
    pd.testing.assert_frame_equal(table[["n", "x"]], cases)
    assert table.result.tolist() == [1, 4.5]
    assert list(cases) == ["n", "x"]


def test_a_result_never_overwrites_another_column():
    table = sweep(lambda x: {"x": 2, "x_result": 3, "error": 4}, [{"x": 1}])
    assert table.pop("error").isna().all()
    assert table.loc[0].to_dict() == {"x": 1, "x_result_result": 2, "x_result": 3, "error_result": 4}


def test_cases_may_differ_in_their_arguments_and_may_all_fail():
    table = sweep(awkward, [{"y": 1}, {}])
    assert list(table) == ["y", "error"]
    assert table.error.str.startswith("TypeError: awkward()").tolist() == [True, True]


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((awkward, {"x": [1, 2]}), TypeError, "pandas.DataFrame"),
        ((awkward, [{"x": 1}, 2]), TypeError, "case 1 is 2"),
        ((awkward, pd.DataFrame([[1, 2]])), TypeError, "argument name"),
        ((awkward, pd.DataFrame([[1, 2]], columns=["x", "x"])), ValueError, "same name"),
        ((awkward, [{"error": 1}]), ValueError, "rename it"),
        ((awkward, []), ValueError, "no cases"),
        ((awkward, pd.DataFrame({"x": []})), ValueError, "no cases"),
        (([{"x": 1}], awkward), TypeError, "pass a function"),
        ((awkward, [{"x": 1}], ProcessPoolExecutor), TypeError, "pass a concurrent.futures.Executor"),
    ],
)
def test_bad_input_is_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        sweep(*arguments)


def test_progress_bar(capsys):
    sweep(awkward, [{"x": 1}, {"x": 2}])
    assert "2/2" in capsys.readouterr().err
    sweep(awkward, [{"x": 1}, {"x": 2}], progress=False)
    assert capsys.readouterr() == ("", "")


def test_the_name_is_the_function_and_loads_no_idaes():
    script = """
import pickle, sys
import idaes_shortcut._sweep
from idaes_shortcut import sweep
assert callable(sweep) and pickle.loads(pickle.dumps(sweep)) is sweep
assert not {"idaes", "pyomo"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)
