"""The error that stands for a mistake in what the user gave us."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and is shown without a traceback."""
