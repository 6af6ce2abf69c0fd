"""Every failure that dumato reports on purpose."""

from dumato.notes import inert


def install_hint(extra: str) -> str:
    return f'install dumato\'s `{extra}` extra (in its clone, pip install ".[{extra}]")'


class DumatoError(Exception):
    """Base of all dumato errors. The message names the cause and, where there is one, the mend."""

    def __str__(self) -> str:
        # Only a machine's diagnostics have lines of their own.
        return inert(super().__str__(), keep_lines=isinstance(self, MachineError))


class InputError(DumatoError, ValueError):
    """A graph, pattern, file or argument is wrong. The command line exits with 2."""


class MachineError(DumatoError):
    """This machine cannot do it: no GPU, compiler, memory or disk. The command exits with 1."""


class CompileError(MachineError):
    """A compiler rejected a kernel. The message holds its diagnostics."""


class KernelError(MachineError):
    """A kernel broke a rule that the emulator checks, or failed its self-check on a GPU."""


class TimeLimitError(DumatoError, TimeoutError):
    """The time limit passed before the answer was complete. The command line exits with 3."""
