"""The warning about data, as opposed to the warning about arithmetic."""

from ..numerics.checks import warn


class DataWarning(UserWarning):
    """Something in the data deserves a look: rows left out, a doubtful fit, a trend.

    >>> import warnings
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", rl.DataWarning)  # accept only a spotless file
    ...     len(rl.read_claims(rl.SAMPLE_FILE)) > 0
    True
    """


def notify(message: str) -> None:
    """Raise a DataWarning that points at the user's line."""
    warn(message, DataWarning)
