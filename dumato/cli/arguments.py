"""What commands share in declaring and checking their arguments."""

import argparse
from typing import TypeAlias

from dumato.errors import InputError

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(commands: Commands, name: str, summary: str) -> argparse.ArgumentParser:
    description = f"{summary[0].upper()}{summary[1:]}."
    return commands.add_parser(name, help=summary, description=description)


def refuse(args: argparse.Namespace, flags: str, beside: str) -> None:
    for flag in flags.split():
        if getattr(args, flag[2:].replace("-", "_")) is not None:
            raise InputError(f"{flag} does not go with {beside}")


def output_path(path: str) -> str:
    """Standard output under any of its names must pass the same checks."""
    return "-" if path in ("/dev/stdout", "/dev/fd/1", "/proc/self/fd/1") else path
