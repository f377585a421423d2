"""The command line. Each command parses, calls one public function, and prints."""

import contextlib
import gc
import io
import os
import signal
import sys
from typing import Annotated

import typer

from lotsim.cli import console, formula_commands, init_command, simulation_commands
from lotsim.errors import EnginesDisagree, InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    simulation_commands.validate,
    formula_commands.evaluate,
    formula_commands.optimize,
    simulation_commands.simulate,
    simulation_commands.recommend,
    simulation_commands.study,
    simulation_commands.report,
    formula_commands.reproduce,
    init_command.init,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        console.say(f"lotsim {version('lotsim')}")
        raise typer.Exit


@app.callback()
def lotsim(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Check a closed-form lot-sizing model against a simulation of your factory."""


def main(arguments: list[str] | None = None) -> None:
    """Exit 0 if the job ran, 2 for bad input, 130 on Ctrl-C, and 1 if the engines disagree."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(
                errors="replace"
            )  # a name must not crash a terminal that lacks its letters
    # Frequent collections would keep rescanning the libraries' many long-lived objects.
    gc.set_threshold(100_000)
    try:
        app(arguments, prog_name="lotsim")
    except InputError as error:
        console.complain("Error", str(error), "red")
        sys.exit(2)
    except EnginesDisagree as error:
        console.complain("Error", str(error), "red")
        sys.exit(1)
    except SystemExit as ending:
        if ending.code == 128 + signal.SIGINT:
            _leave_at_once()
        raise
    finally:
        gc.freeze()  # spares the interpreter a last scan on its way out


def _leave_at_once() -> None:
    """Files and stores are closed by now. Do not wait for a thread that is still compiling."""
    console.err.print("Interrupted.")
    with contextlib.suppress(OSError):
        sys.stdout.flush()
    os._exit(128 + signal.SIGINT)
