"""The library's exceptions."""

import traceback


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


class SubprocessError(RuntimeError):
    """Stands for an unexpected error in a subprocess. `description` is from `describe_exception`."""

    def __init__(self, description: dict[str, object]) -> None:
        super().__init__(description)
        self.description = description


def describe_exception(error: BaseException) -> dict[str, object]:
    """The type and the place. The message is left out, since it often quotes the data at fault."""
    if isinstance(error, SubprocessError):
        return error.description
    frames = traceback.extract_tb(error.__traceback__)
    return {
        "exception": type(error).__qualname__,
        "stack": [f"{frame.filename}:{frame.lineno} in {frame.name}" for frame in frames],
    }
