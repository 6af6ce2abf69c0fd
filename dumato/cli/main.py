"""The `dumato` command: parse, run, print, and turn failures into exit statuses."""

import argparse
import json
import logging
import sys
from collections.abc import Sequence

from dumato.cli import graph_commands
from dumato.errors import DumatoError, InputError
from dumato.notes import logger


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="dumato")
    graph_commands.register(parser.add_subparsers(required=True))
    args = parser.parse_args(argv)
    logger.addHandler(logging.StreamHandler())
    logger.setLevel(logging.INFO)
    try:
        report = args.run(args)
    except DumatoError as error:
        print(f"dumato: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    print(json.dumps(report.fields) if args.json else report.text)
    return 0
