"""The library's exceptions."""


class InputError(ValueError):
    """Input that cannot be used. `read`, `Recording` and `analyze` raise it.

    Args:
        message: The cause and the fix. It never quotes samples, so it is safe to show and to log.
        field: The argument or option at fault, or the one to pass; None when the file as a whole is.

    Example:
        >>> try:
        ...     leadone.read(b"512\\n530\\n" * 2000)
        ... except leadone.InputError as error:
        ...     print(error.field)
        sampling_rate_hz
    """

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(message)
        self.field = field


class TooLargeError(InputError):
    """Input past a size limit, packed or unpacked."""


class NoRoomError(OSError):
    """A temporary file cannot be written: the machine's fault, and not the input's."""
