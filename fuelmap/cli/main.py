"""The `fuelmap` command: picks the subcommand and turns errors into exit statuses."""

import argparse
import errno
import importlib
import io
import logging
import sys
from collections.abc import Sequence

from fuelmap.cli.process import prepare_process
from fuelmap.core.errors import InputError
from fuelmap.core.version import __version__
from fuelmap.io.proj_data import prefer_bundled_database

# Each is the module of its name, which has `add_arguments(parser)` and `main(args)`.
COMMANDS = {
    "run": "Map every fuel class and litter carbon",
    "check": "Show how each input is understood, and every problem; writes nothing",
    "init": "Write a synthetic landscape and its configuration",
    "parameters": "Copy out the shipped parameter tables",
    "calibrate": "Fit parameter tables to field plots",
    "stands": "Apply the same models to a table or layer of inventory stands",
    "compare": "Compare maps with inventory, plots or another map",
    "export": "Put loads and emissions on an emission model's grid",
    "inventory": "Estimate living biomass carbon from inventory plots",
    "budget": "Compute the ROBUL forest carbon budget",
    "soil-carbon": "Map soil organic carbon in the top 30 cm",
}
DONE, FAILED, BAD_INPUT = 0, 1, 2


class _StandardError(logging.Handler):
    """Looks the stream up for each message, since a progress bar redirects it."""

    def emit(self, record: logging.LogRecord) -> None:
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    if arguments is None:
        arguments = sys.argv[1:]
        prepare_process()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A console may lack Cyrillic.
    prefer_bundled_database()
    args = _parser(arguments[0] if arguments else "").parse_args(arguments)
    log, handler = logging.getLogger("fuelmap"), _StandardError()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        args.command_main(args)
    except InputError as error:
        return _fail(BAD_INPUT, *error.problems)
    except KeyboardInterrupt:
        return _fail(FAILED, "Interrupted. Earlier results are whole; run the command again.")
    except MemoryError:
        return _fail(FAILED, "Out of memory. Earlier results are whole; try fewer --workers.")
    except OSError as error:
        fix = {
            errno.ENOSPC: " Free some disk space and run the command again.",
            errno.EDQUOT: " Free some disk space and run the command again.",
            errno.EACCES: " Close the file in other programs and run the command again.",
        }
        return _fail(FAILED, f"{error}.{fix.get(error.errno or 0, '')}")
    finally:
        log.removeHandler(handler)
    return DONE


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="fuelmap", description="Maps of forest fuel, fire emissions and carbon."
    )
    parser.add_argument("--version", action="version", version=f"fuelmap {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        # An abbreviation that works today would break when a later release adds a flag.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f"fuelmap.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(command_main=module.main)
    return parser


def _fail(status: int, *messages: str) -> int:
    for message in messages:
        print(f"Error: {message}", file=sys.stderr)
    return status
