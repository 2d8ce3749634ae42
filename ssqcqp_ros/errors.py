"""The errors that are shown to the user as one message."""


class InputError(ValueError):
    """Bad input. The message names the cause and the fix, and is shown without a traceback."""


class RunError(RuntimeError):
    """A run could not be completed, for a reason that the message gives in full."""
