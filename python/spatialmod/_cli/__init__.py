# SPDX-License-Identifier: GPL-3.0-or-later
"""The spatialmod program."""
import contextlib
import os
import signal
import sys
import warnings
from typing import Any, Iterator, List

import click

from .. import __version__
from .._files.output import FULL
from . import interrupts
from .design import design
from .loopback import loopback
from .measure import measure
from .plot import plot
from .reproduce import reproduce
from .rx import rx
from .simulate import simulate
from .tx import tx


def _abort_other_ranks() -> None:
    """They would wait for ever for a rank that has failed alone."""
    world = getattr(sys.modules.get("mpi4py.MPI"), "COMM_WORLD", None)
    if world and world.size > 1:
        world.Abort(2)


@contextlib.contextmanager
def _showing_warnings() -> Iterator[None]:
    """Each once, without Python's file and line."""
    shown = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            click.echo(f"Warning: {str(message).rstrip('.')}.", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = show
        yield


def _refuse_repeats(command: click.Command, words: List[str]) -> None:
    """Click would keep an option's last value, and drop the others unseen."""
    options = [option for option in command.params if isinstance(option, click.Option)]
    every_value = click.Command(None, add_help_option=False, params=[
        click.Option([*option.opts, option.name or ""], multiple=True)
        for option in options if not option.is_flag])
    try:
        given = every_value.make_context(None, list(words), ignore_unknown_options=True,
                                         allow_extra_args=True).params
    except click.UsageError:  # which the command itself reports
        return
    for option in options:
        values = list(dict.fromkeys(given.get(option.name or "", ())))
        if len(values) > 1 and not option.multiple:
            raise ValueError(f"{option.opts[0]} is given as {' and as '.join(values)}: it takes "
                             "one value, so give it once")


def _drop_output() -> None:
    """Python would try again to write it, as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Program(click.Group):
    """Turns bad input into a message and exit status 2."""

    def resolve_command(self, ctx: click.Context, args: List[str]) -> Any:
        name, command, words = super().resolve_command(ctx, args)
        if command:
            _refuse_repeats(command, words)
        return name, command, words

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with interrupts.obeyed(), _showing_warnings():
                return super().invoke(ctx)
        except BrokenPipeError:
            _drop_output()
            ctx.exit(128 + signal.SIGPIPE)
        except (ValueError, OSError, MemoryError) as error:
            message = str(error)
            if isinstance(error, MemoryError):
                message = "memory ran out: use a smaller scheme or file, or fewer --jobs"
            elif isinstance(error, OSError) and error.errno in FULL and not error.filename:
                _drop_output()  # every other file has been named by now
                message = f"the standard output cannot be written: {error.strerror}"
            click.echo(f"Error: {message}", err=True)
            _abort_other_ranks()
            ctx.exit(2)


@click.command()
def doctor() -> None:
    """Find what keeps this install from working."""
    raise click.UsageError("it checks an install with the GNU Radio blocks, whose own program "
                           "runs it, with no other arguments")


@click.group(cls=_Program,
             commands=[design, simulate, plot, measure, loopback, tx, rx, reproduce, doctor],
             context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(__version__, prog_name="spatialmod")
def main() -> None:
    """Space shift keying and spatial modulation.

    \b
    A SCHEME is one of:
      ssk:n_tx=4
      gssk:n_tx=7,bits=4[,patterns=best]
      hssk:n_tx=7,bits=4[,d_min=2]
      ee-hssk:n_tx=7,rate=4[,max_active=3][,d_min=2]   (or power=1.5 for rate)
          [,shaping=enumerative][,block=256]
      tc-ssk:rate=1/2,states=4                         (or code=[D,1+D^2])
      sm:n_tx=4,mod=qpsk[,mapping=hybrid|auto][,tau=3]
      gsm:n_tx=8,active=2,mod=qpsk[,patterns=best]
      smx:n_tx=2,mod=8qam
      qsm:n_tx=4,mod=qpsk
      stbc-sm:n_tx=4,mod=qpsk
      dsm:n_tx=2,mod=bpsk                              (needs no channel knowledge)
      tabu:n_tx=4,mod=qpsk,tau=3,size=96               (adapts to the channel)
      file:PATH                                        (CSV, JSON or .npy)

    Add ,fec=ldpc-1/2 (or 2/3, 3/4, 5/6) to any without a trellis.

    The exit status is 0 on success, 1 if data did not arrive whole, and 2 for bad input.
    """
