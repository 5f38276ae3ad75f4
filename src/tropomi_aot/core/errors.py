"""The errors that a user can act on."""

from os import PathLike


class InputError(Exception):
    """Bad configuration or input. It is shown as one message, never as a traceback."""

    def __init__(self, source: str | PathLike[str], cause: str) -> None:
        super().__init__(source, cause)
        self.source = source
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.source}: {self.cause}"


class WorkflowError(Exception):
    """Snakemake itself could not go on."""


class FatalError(InputError):
    """An error that every other job would hit too, such as a wrong password. It stops the run."""


class BusyError(InputError):
    """A file that another program is writing, so that nothing can be told of it yet."""


class DamageError(InputError):
    """A file that we made has changed. Whoever raises this has moved it out of the way."""
