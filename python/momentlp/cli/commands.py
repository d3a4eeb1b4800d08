"""The `momentlp` command: its subcommands, and how each failure becomes an exit code."""

import contextlib
import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from importlib import import_module

import click

from momentlp.cli.display import tell
from momentlp.model.errors import InputError, InputWarning, for_cli, suggestion

SOLVED, NOT_SOLVED, BAD_INPUT, FAULT, CLOSED_PIPE = 0, 1, 2, 3, 141

# Each is a module with a command of its name, which returns whether it solved what it was given.
# It is imported only if it is run or listed.
_COMMANDS = ("solve", "compare", "choose", "apply", "batch", "paper", "bench")
_EXTRA_ARGUMENTS = (
    "A table needs its flag, such as --history. Separate names with commas, and put a glob in "
    "quotes: --first-stage 'steel,buy_*'."
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(import_module(f"momentlp.cli.{cmd_name}"), cmd_name)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name = args[0]
        if name not in _COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            hint = " Put 'solve' before a file." if "." in name else suggestion(name, _COMMANDS)
            ctx.fail(f"No such command {name!r}.{hint}")
        return super().resolve_command(ctx, args)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="momentlp", message="momentlp %(version)s")
def commands() -> None:
    """Two-stage linear decisions under uncertainty.

    \b
      momentlp solve plan.lp --history hours.csv --first-stage steel --out plan.json
      momentlp apply plan.json today.csv

    Exit codes: 0 solved, 1 not solved, 2 bad input.
    """


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with _messages_on_stderr():
            return _invoke(list(arguments))
    except BrokenPipeError:
        _discard_stdout()
        return CLOSED_PIPE
    except InputError as error:
        if isinstance(error.__cause__, BrokenPipeError):
            return CLOSED_PIPE
        tell(f"Error: {for_cli(str(error))}")
        return BAD_INPUT
    except (OSError, ModuleNotFoundError) as error:
        _discard_stdout()
        tell(f"Error: {error}")
        return BAD_INPUT
    except MemoryError:
        tell("Error: out of memory. Try fewer scenarios (--samples), or --method auto.")
        return NOT_SOLVED
    except Exception as error:
        if isinstance(error.__cause__, KeyboardInterrupt):  # Extensions wrap it as they load.
            raise KeyboardInterrupt from None
        if os.environ.get("MOMENTLP_TRACEBACK"):
            raise
        tell(f"Error: a fault in momentlp ({type(error).__name__}: {error}).")
        tell("Please report it. Set MOMENTLP_TRACEBACK=1 to see where it arose.")
        return FAULT


def _invoke(arguments: list[str]) -> int:
    """Click's own `main` would exit with 1 on a closed pipe, and expand globs on Windows."""
    try:
        with commands.make_context("momentlp", arguments or ["--help"]) as context:
            code = SOLVED if commands.invoke(context) else NOT_SOLVED
    except click.exceptions.Exit as done:
        code = done.exit_code
    except click.ClickException as error:
        error.show()
        if "unexpected extra argument" in error.message:
            tell(_EXTRA_ARGUMENTS)
        code = error.exit_code
    if sys.stdout is not None:
        sys.stdout.flush()
    return code


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(f"Note: {record.getMessage()}")


@contextlib.contextmanager
def _messages_on_stderr() -> Iterator[None]:
    log, notes = logging.getLogger("momentlp"), _Notes()
    level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", InputWarning)
            warnings.showwarning = lambda text, *_, **__: tell(f"Warning: {for_cli(str(text))}")
            yield
    finally:
        log.removeHandler(notes)
        log.setLevel(level)


def _discard_stdout() -> None:
    """Python flushes standard output as it exits, and would report a failure a second time."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
