import _thread
import signal
import threading

import pytest

from mse.compute import threads
from mse.compute.executor import Call


def test_a_thread_that_an_interrupt_left_behind_stores_nothing(monkeypatch, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # importing dask-jobqueue replaces it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    release, workers, stored = threading.Event(), [], []

    def run_task():
        workers.append(threading.current_thread())
        _thread.interrupt_main()
        release.wait(60)

    monkeypatch.setattr(threads, "_GRACE_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        threads.Threads(1).run([Call(run_task)] * 2, stored.append)
    release.set()
    workers[0].join(60)
    assert (len(workers), stored) == (1, [])
