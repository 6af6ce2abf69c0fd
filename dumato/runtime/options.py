"""The options that every mining function takes, and their checks."""

import math
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any, TypedDict

from dumato.errors import InputError
from dumato.files import StrPath
from dumato.runtime.donation import BALANCES, Balance
from dumato.runtime.monitor import Tuning
from dumato.runtime.stats import Progress

MAX_WARPS = 1 << 20
MAX_THREADS = 4096


class Options(TypedDict, total=False):
    """docs/python.md describes each."""

    backend: str
    threads: int | None
    warps: int | None
    devices: Sequence[int] | None
    balance: str | Balance
    timeout: float | None
    checkpoint: StrPath | None
    checkpoint_interval: float | None
    client: Any
    progress: Callable[[Progress], None] | None
    report: dict[str, Any] | None


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
    return int(value)


def one_of(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def seconds(name: str, value: object, default: float) -> float:
    if value is None:
        return default
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= 0:
        raise InputError(f"{name} must be a number of seconds, not {value!r}")
    return float(value)


def checked_tuning(options: Options) -> Tuning:
    """Check the options' names, and the values that say how to run."""
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    balance, warps = options.get("balance", "weighted"), options.get("warps")
    if not isinstance(balance, Balance):
        balance = BALANCES[one_of("balance", balance, list(BALANCES))]
    if options.get("threads") is not None:
        whole_number("threads", options["threads"], 1, MAX_THREADS)
    return Tuning(balance, None if warps is None else whole_number("warps", warps, 1, MAX_WARPS))
