"""Import what workers need once, in a process that they are forked from, while the client is still planning.

This saves a second or two of every local build. Only the command line uses it, since the server keeps the
environment that it started with. Nothing heavy may be imported here.
"""

import multiprocessing
import os
import signal
import sys

from windatlas.cluster.environment import WORKER_ENVIRONMENT

_started = False


def start() -> None:
    global _started
    if _started or sys.platform != "linux":
        return
    from multiprocessing import forkserver

    os.environ.update(WORKER_ENVIRONMENT)
    multiprocessing.set_forkserver_preload(["windatlas.cluster.preload"])
    # Workers inherit this, so that Ctrl-C reaches only the client, which then closes them in good order.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        forkserver.ensure_running()
    finally:
        signal.signal(signal.SIGINT, handler)
    _started = True


def is_running() -> bool:
    return _started
