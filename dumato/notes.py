"""Notes to the user. They are log records, so the library is silent until a handler asks."""

import logging

logger = logging.getLogger("dumato")
logger.addHandler(logging.NullHandler())


def note(message: str) -> None:
    """Say something that is not the result. The command line shows it on stderr."""
    logger.info(message)
