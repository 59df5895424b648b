"""The exceptions that hopfgen raises, each with its command-line exit status."""


class HopfgenError(Exception):
    """Base of every error that hopfgen raises on purpose."""

    exit_status = 1


class InputError(HopfgenError, ValueError):
    """A model, file, name or value that the user must correct."""

    exit_status = 2


class OutOfScopeError(InputError):
    """A well-formed request that hopfgen has no method for."""


class BuildError(HopfgenError):
    """A model could not be compiled, or its compiled module could not be loaded."""


class MissingCompilerError(BuildError):
    """A model needs compiling and no C compiler is installed."""

    exit_status = 2


class ComputationError(HopfgenError):
    """A numerical method failed on valid input."""


class HopfgenWarning(UserWarning):
    """A result holds, but with a reservation: a search was not exhaustive, for instance."""
