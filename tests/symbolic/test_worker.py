import multiprocessing
import operator
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import sympy as sp

import autovariate as av
from autovariate.symbolic import worker
from autovariate.symbolic.search import find_closed_form

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def ends(pid):
    for _ in range(300):
        if not is_running(pid):
            return True
        time.sleep(0.1)
    return False


def test_the_worker_is_another_process_and_is_reused():
    assert worker.run(os.getpid, (), 60) == worker.run(os.getpid, (), 60) != os.getpid()


def test_an_exception_comes_back():
    with pytest.raises(ZeroDivisionError):
        worker.run(operator.truediv, (1, 0), 60)


@linux_only
def test_a_timeout_stops_even_one_long_integer_operation():
    pid = worker.run(os.getpid, (), 60)
    with pytest.raises(TimeoutError):
        worker.run(pow, (7, 10**8), 0.05)
    assert not is_running(pid)
    assert worker.run(pow, (7, 2), 60) == 49


def test_a_crash_is_survived():
    with pytest.raises(TimeoutError):
        worker.run(os._exit, (1,), 60)
    assert worker.run(abs, (-1,), 60) == 1


def test_unevaluated_expressions_travel_as_written():
    x = sp.Symbol("x")
    written = sp.Eq(sp.Mul(2, 1 - x, evaluate=False), sp.log(1, evaluate=False), evaluate=False)
    assert sp.srepr(worker.run(operator.getitem, ([written], 0), 60)) == sp.srepr(written)


def test_threads_do_not_share_answers():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda n: worker.run(pow, (n, 2), 60), range(20))) == [n * n for n in range(20)]


@linux_only
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_forked_daemon_gets_its_own_worker():
    ours = worker.run(os.getpid, (), 60)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        theirs = pool.apply(worker.run, (os.getpid, (), 60))
    assert theirs != ours == worker.run(os.getpid, (), 60)
    assert ends(theirs)


SCRIPT = """
import os, sys, threading, time
from autovariate.symbolic import worker
if sys.argv[1] == "threaded":
    threading.Thread(target=time.sleep, args=(99,), daemon=True).start()
print(worker.run(os.getpid, (), 60), flush=True)
worker.run(pow, (7, 10**9 if sys.argv[2] == "busy" else 2), 99)
"""


@linux_only
@pytest.mark.parametrize("start", ["plain", "threaded"])
@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_an_unguarded_script(tmp_path, start, ending):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    command = [sys.executable, script, start, "busy" if ending else "idle"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        pid = int(parent.stdout.readline())
        if ending:
            time.sleep(0.2)
            parent.send_signal(ending)
        assert parent.communicate(timeout=60)[0] == b""
    assert ends(pid)


def test_a_search_that_runs_out_of_time_says_so():
    found = find_closed_form(av.Distribution(pdf="x^(a-1) exp(-x^b)", support=(0, "oo"), params={"a": 2, "b": 3}), 1e-4)
    assert found.inverse is None
    assert "did not finish" in found.reason
