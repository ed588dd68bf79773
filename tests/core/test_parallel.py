"""Work that is shared among the cores gives what a plain loop gives."""

import errno
import os
import signal
import sys
import threading
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fetcard
from fetcard.core.parallel import in_background, in_parallel
from fetcard.core.progress import Progress
from fetcard.model.twoport import s_to_z, y_to_s
from support import devices
from support.running import contents

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks workers")


@pytest.fixture(autouse=True)
def three_cores(monkeypatch):
    monkeypatch.setenv("FETCARD_CORES", "3")
    monkeypatch.setattr(threading, "active_count", lambda: 1)  # Earlier tests may have left idle threads behind.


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


@pytest.mark.parametrize("cores", "13")
def test_results_are_copies_on_any_number_of_cores(monkeypatch, cores):
    monkeypatch.setenv("FETCARD_CORES", cores)
    items = [[k] for k in range(8)]
    results = in_parallel(lambda item: item, items, 3)
    assert results == items and not any(result is item for result, item in zip(results, items, strict=True))
    assert in_parallel(abs, []) == []


def test_the_first_error_in_the_order_of_the_items_is_raised():
    def work(k):
        if k >= 5:
            time.sleep(0.05 if k == 5 else 0.0)
            raise ValueError(k)
        return slowly(k)[0]

    before = children()
    with pytest.raises(ValueError, match=r"^5$"):
        in_parallel(work, range(20))
    assert children() == before


def test_the_parent_makes_up_for_a_killed_worker():
    parent, before = os.getpid(), children()

    def work(k):
        if os.getpid() != parent:
            os.kill(os.getpid(), signal.SIGKILL)
        return slowly(k)[0]

    assert in_parallel(work, range(4)) == list(range(4))
    with in_background(lambda: work(7)) as await_result:
        assert await_result() == 7
    assert children() == before


def test_the_parent_works_alone_if_it_cannot_fork(monkeypatch):
    def fork():
        raise OSError(errno.EAGAIN, "too many processes")

    monkeypatch.setattr(os, "fork", fork)
    assert in_parallel(slowly, range(3)) == [(k, os.getpid()) for k in range(3)]


def test_nothing_is_forked_beside_another_thread(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 2)
    assert in_parallel(slowly, range(6)) == [(k, os.getpid()) for k in range(6)]


def test_a_map_within_a_map_stays_in_its_process():
    def processes(_):
        return {os.getpid(), *(pid for _, pid in in_parallel(slowly, range(3)))}

    assert [len(pids) for pids in in_parallel(processes, range(3))] == [1, 1, 1]


def test_a_background_task_runs_in_another_process_and_raises_in_this_one():
    with in_background(lambda: (os.getpid(), bytes(2**20))) as await_result:
        pid, large = await_result()
    assert pid != os.getpid() and len(large) == 2**20
    with in_background(lambda: 1 / 0) as await_result, pytest.raises(ZeroDivisionError):
        await_result()


@pytest.mark.parametrize("cores", "13")
def test_a_background_task_that_proves_needless_is_not_waited_for(monkeypatch, cores):
    monkeypatch.setenv("FETCARD_CORES", cores)
    before, start = children(), time.monotonic()
    with in_background(lambda: time.sleep(60)):
        pass
    assert time.monotonic() - start < 30 and children() == before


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
