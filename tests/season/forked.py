"""Commands forked from this process, which has paid for their imports and kernels once. POSIX only."""

import os
import signal
import sys
import traceback

import psutil

from fieldinv_tui.cli import main
from tests.season.processes import Run


class _Child:
    """As much of a `Popen` as a `Run` uses. Its output goes to a file, or nowhere."""

    stdout = None

    def __init__(self, words, stdout, stderr, temporary):
        self._status = None
        sys.stdout.flush()
        self.pid = os.fork()
        if self.pid == 0:
            os.dup2(stdout.fileno() if hasattr(stdout, "fileno") else os.open(os.devnull, os.O_WRONLY), 1)
            os.dup2(stderr.fileno(), 2)
            sys.argv[1:], os.environ["TMPDIR"] = words, str(temporary)
            os._exit(_run_command())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.wait()

    def poll(self, options=os.WNOHANG):
        if self._status is None and (ended := os.waitpid(self.pid, options))[0]:
            self._status = os.waitstatus_to_exitcode(ended[1])
        return self._status

    def wait(self, _=None):
        return self.poll(0)

    def kill(self):
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)


def _run_command():
    try:
        main()
    except SystemExit as end:
        return end.code or 0
    except BaseException:
        traceback.print_exc()
    return 1


class Forked(Run):
    def _start(self, words, stdout, stderr, *_):
        assert psutil.Process().num_threads() == 1, "a process with threads cannot be forked safely"
        return _Child(words, stdout, stderr, self.temporary)
