"""Being stopped from outside: by Ctrl+C, by the system, or by output that has nowhere to go."""

import errno
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from traceback import walk_tb

import click

INTERRUPTED = 130
"""The exit status that shells give to Ctrl+C."""

_KEPT = "What was stored is safe, and the same command goes on from there."
# Windows reports a closed pipe as an invalid argument.
_CLOSED = (errno.EPIPE, errno.EINVAL)


def interrupt_on_signals() -> None:
    """Treat a request to end like Ctrl+C, so that the survey file is closed and nothing is left behind."""
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # under nohup, a hang-up stays ignored
            signal.signal(number, signal.default_int_handler)


@contextmanager
def stops_explained(context: click.Context) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_interrupt(error):
            raise
        _say(f"Stopped. {_KEPT}")
        raise click.exceptions.Exit(INTERRUPTED) from None
    except OSError as error:
        if not any(frame.f_code is click.echo.__code__ for frame, _ in walk_tb(error.__traceback__)):
            raise
        _discard(sys.stdout.fileno())
        if error.errno not in _CLOSED:
            _say(f"Error: the output cannot be written ({error.strerror}); send it elsewhere. {_KEPT}")
        elif context.invoked_subcommand != "list":  # `list | head` has done all that was wanted
            _say(f"Error: the program that was reading the output has closed. {_KEPT}")
        raise click.exceptions.Exit(1) from None


def _is_interrupt(error: BaseException | None) -> bool:
    """Numba wraps an interrupt that comes as a kernel returns in SystemErrors."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def _say(message: str) -> None:
    try:
        click.echo(message, err=True)
    except OSError:
        _discard(sys.stderr.fileno())


def _discard(descriptor: int) -> None:
    """Or Python would try the unwritten text again as it ends, and complain."""
    with suppress(OSError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
