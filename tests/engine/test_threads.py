import _thread
import signal
import threading

import pytest

from mse.engine import executors, threads


def test_a_thread_that_an_interrupt_left_behind_stores_nothing(monkeypatch, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # importing dask-jobqueue replaces it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    release, workers, stored = threading.Event(), [], []

    def run_task(*_):
        workers.append(threading.current_thread())
        _thread.interrupt_main()
        release.wait(60)

    monkeypatch.setattr(threads, "_GRACE_SECONDS", 0)
    monkeypatch.setattr(executors, "run_task", run_task)
    monkeypatch.setattr(executors, "prepare", lambda *_: executors.Preparation(None, 0, {}, []))
    executor = executors.Threads(1)
    executor.prepare(None, {"stock": None})
    with pytest.raises(KeyboardInterrupt):
        executor.run([executors.Task(0, "stock", range(1), 0, 1)] * 2, stored.append)
    release.set()
    workers[0].join(60)
    assert (len(workers), stored) == (1, [])
