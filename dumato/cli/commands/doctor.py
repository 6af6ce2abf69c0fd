"""`dumato doctor`."""

import argparse

from dumato.cli.arguments import Commands
from dumato.cli.report import Report, table


def _doctor(args: argparse.Namespace) -> Report:
    from dumato.diagnosis import doctor

    found = doctor()
    gpus = f"{', '.join(found['gpus'])} (driver {found['driver']})" if found["gpus"] else "none"
    lines = [
        f"dumato {found['version']} on Python {found['python']}",
        f"compiler: {found['compiler'] or 'none'}",
        f"cache:    {found['cache']}",
        f"GPUs:     {found['nvml_failure'] or gpus}\n",
        table(("backend", "self-test", ""), [list(b.values()) for b in found["backends"]], 0),
    ]
    statuses = {backend["status"] for backend in found["backends"]}
    return Report(found, "\n".join(lines), int("failed" in statuses or "ok" not in statuses))


def register(commands: Commands) -> None:
    doctor = commands.add_parser("doctor", help="show and test the backends, compiler and cache")
    doctor.add_argument("--json", action="store_true", help="print one JSON object")
    doctor.set_defaults(run=_doctor)
