"""The command line. It only parses, calls and prints."""

from __future__ import annotations

import importlib
import os
import pkgutil
import sys
from typing import Any, NoReturn

import click

from sojourn._cli import commands, console, interrupts
from sojourn._errors import InputError, suggest

_FAULT, _BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 1, 2, 130, 141


class _Commands(click.Group):
    """Finds the commands in their folder, and turns whatever stops one into a message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        known = self.list_commands(ctx)
        if cmd_name not in known:
            if ctx.resilient_parsing:
                return None
            ctx.fail(f"unknown command {cmd_name!r}. {suggest(cmd_name, known)}")
        module = importlib.import_module(f"{commands.__name__}.{cmd_name.replace('-', '_')}")
        command: click.Command = module.command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with interrupts.never_lost(), console.warnings_as_lines():
                return super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except (KeyboardInterrupt, click.Abort):
            _stop("interrupted", _INTERRUPTED)
        except BrokenPipeError:
            # Python flushes standard output once more as it exits.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            sys.exit(_PIPE_CLOSED)
        except InputError as error:
            _stop(f"error: {error}", _BAD_INPUT)
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            _stop(f"error: {where}{error.strerror or error}", _BAD_INPUT)
        except MemoryError:
            _stop("error: out of memory. Ask for fewer times, or use a smaller model.", _FAULT)
        except Exception as error:
            if os.environ.get("SOJOURN_DEBUG"):
                raise
            _stop(
                f"error: a fault in sojourn or a plugin: {type(error).__name__}: {error}. "
                "Set SOJOURN_DEBUG=1 to see where.",
                _FAULT,
            )


def _stop(message: str, status: int) -> NoReturn:
    console.say(message)
    sys.exit(status)


@click.group(
    "sojourn",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Exit status: 0 done; 2 bad input; 3 answered, but the tolerance was missed.",
)
@click.version_option(package_name="sojourn", message="sojourn %(version)s")
def main() -> None:
    """How long a trip takes, how likely it is to arrive, and how reliable and available the operation is.

    Start with: sojourn report warsaw-stockholm
    """
