"""The library's exceptions."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the mend, and never quotes samples.

    `field` is the argument or option at fault, where there is one.
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class TooLargeError(InputError):
    """Input past a size limit, packed or unpacked."""
