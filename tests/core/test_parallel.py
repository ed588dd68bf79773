"""Work that is shared among the cores gives what a plain loop gives."""

import os
import signal
import sys
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fetcard
from fetcard.core import parallel
from fetcard.core.parallel import in_parallel, in_turn
from fetcard.core.progress import Progress
from fetcard.model.twoport import s_to_z, y_to_s
from support import devices
from support.running import contents

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks helpers")


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setenv("FETCARD_CORES", "3")


def slowly(k):
    time.sleep(0.01)
    return k, os.getpid()


def children():
    with open(f"/proc/self/task/{os.getpid()}/children") as file:
        return set(file.read().split())


def test_results_come_in_order_from_several_processes():
    before = children()
    numbers, processes = zip(*in_parallel(slowly, range(30)), strict=True)
    assert numbers == tuple(range(30)) and len(set(processes)) > 1
    assert in_parallel(abs, range(-1000, 0)) == list(range(1000, 0, -1))
    assert children() == before


def test_kept_objects_stay_themselves():
    kept = [object() for _ in range(8)]
    found = in_parallel(lambda one: [slowly(0), one], kept, keep=kept)
    assert all(result[1] is one for result, one in zip(found, kept, strict=True))


def test_an_error_is_raised_in_its_turn_and_only_then():
    def work(k):
        if k >= 5:
            raise ValueError(k)
        return slowly(k)[0]

    with pytest.raises(ValueError, match=r"^5$"):
        in_parallel(work, range(20))
    with in_turn(work, range(20)) as results:
        assert [next(results) for _ in range(5)] == list(range(5))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_the_parent_makes_up_for_a_lost_helper(monkeypatch, how):
    monkeypatch.setattr(parallel, "_PATIENCE_SECONDS", 0.01)
    parent, before = os.getpid(), children()

    def work(k):
        if os.getpid() != parent:
            os.kill(os.getpid(), how)
        return slowly(k)[0]

    assert in_parallel(work, range(4)) == list(range(4))
    assert children() == before


def test_a_busy_helper_is_waited_for(monkeypatch):
    monkeypatch.setattr(parallel, "_PATIENCE_SECONDS", 0.1)
    started, start = os.pipe()

    def work(seconds):
        os.write(start, b"x")
        while time.process_time() < seconds:
            pass
        return os.getpid()

    with in_turn(work, [0.35]) as results:
        os.read(started, 1)
        assert next(results) != os.getpid()


@pytest.mark.parametrize("text", ["0", "two", "-1", "1.5"])
def test_a_bad_number_of_cores_is_refused(monkeypatch, text):
    monkeypatch.setenv("FETCARD_CORES", text)
    with pytest.raises(fetcard.InputError, match="FETCARD_CORES"):
        in_parallel(abs, range(4))


@pytest.mark.slow
def test_a_release_with_a_spoiled_file_has_the_same_bytes_on_any_number_of_cores(monkeypatch, tmp_path):
    device = devices.phemt(3, count=41).with_noise(5e-4)
    name = next(name for name in device.points if name.startswith("hot"))
    s, *rest = device.points[name]
    device.points[name] = (y_to_s(np.linalg.inv(s_to_z(s) + np.diag([15.0, 0.0]))), *rest)  # A poor gate contact.
    inputs, found = device.write(tmp_path / "in"), []
    for cores in "14":
        monkeypatch.setenv("FETCARD_CORES", cores)
        result = fetcard.release(inputs, tmp_path / cores, no_advice=True)
        found.append(contents(result.folder))
    assert found[0] == found[1]
    assert [d.points for d in result.model.diagnostics if d.code == "inconsistent_point"] == [[name]]


def test_a_fit_from_python_has_one_blas_thread_and_gives_the_rest_back(monkeypatch, device):
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    seen = []
    monkeypatch.setattr(Progress, "stage", lambda *given: seen.append(threads()))
    with threadpool_limits(2, "blas"):
        fetcard.extract_model(device.only("hot4").networks(), topology="classic")
        assert seen[-1] == {1} and 2 in threads()
