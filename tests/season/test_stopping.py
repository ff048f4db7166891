import click
import pytest

from fieldinv_tui.stopping import stops_explained


def test_an_interrupt_that_numba_has_wrapped_is_still_an_interrupt(capsys):
    context = click.Context(click.Command("invert"))
    with pytest.raises(click.exceptions.Exit) as end, stops_explained(context):
        raise SystemError from KeyboardInterrupt()
    assert (end.value.exit_code, capsys.readouterr().err[:8]) == (130, "Stopped.")
    with pytest.raises(SystemError), stops_explained(context):
        raise SystemError
