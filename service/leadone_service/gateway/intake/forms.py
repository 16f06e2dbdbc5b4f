"""Reads a multipart form: the file, and the options in its other fields."""

from contextlib import suppress
from dataclasses import dataclass, field

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header

from leadone.errors import InputError
from leadone_service.gateway.schemas import UploadOptions, validated

_MAX_PARTS = 16
_MAX_VALUE_BYTES = 2048


@dataclass
class _Part:
    name: str = ""
    charset: str = "utf-8"
    content: bytearray = field(default_factory=bytearray)

    def text(self) -> str:
        """UTF-8 first, whatever is declared: Java's libraries declare Latin-1 unless they are told."""
        name = self.name[:40]
        if len(self.content) > _MAX_VALUE_BYTES:
            raise InputError(f"The form's field {name!r} is too long. Only file may hold a recording.", name)
        for charset in ("utf-8", self.charset):
            with suppress(ValueError, LookupError):
                return self.content.decode(charset)
        return self.content.decode("cp1252", errors="replace")  # As curl sends it from a Windows console.


def read_form(body: bytes, boundary: bytes, options: UploadOptions) -> tuple[bytes, UploadOptions]:
    """The field `file`, and the options with those of the other fields added."""
    parts = _parts(body, boundary)
    if "file" not in parts:
        raise InputError("The form has no field named file. Send the recording under that name.", "file")
    file = bytes(parts.pop("file").content)
    values = {name: part.text() for name, part in parts.items() if part.content}
    return file, validated(UploadOptions, values | options.model_dump(exclude_none=True))


def _parts(body: bytes, boundary: bytes) -> dict[str, _Part]:
    """Held in memory: the ready-made form parsers spool large files to disk, where no recording belongs."""
    parts: dict[str, _Part] = {}
    header, part, is_complete = bytearray(), _Part(), False

    def end_header() -> None:
        parameters = parse_options_header(bytes(header))[1]
        if header.lower().startswith(b"content-disposition"):
            part.name = parameters.get(b"name", b"").decode(errors="replace")
        elif header.lower().startswith(b"content-type"):
            part.charset = parameters.get(b"charset", b"utf-8").decode(errors="replace")
        header.clear()

    def end_part() -> None:
        nonlocal part
        if part.name in parts or len(parts) == _MAX_PARTS:
            raise InputError("The form repeats a field or has too many. Send one file a request.", "file")
        parts[part.name] = part
        part = _Part()

    def end() -> None:
        nonlocal is_complete
        is_complete = True

    with suppress(FormParserError):
        MultipartParser(
            boundary,
            {
                "on_header_field": lambda data, start, stop: header.extend(data[start:stop]),
                "on_header_value": lambda data, start, stop: header.extend(data[start:stop]),
                "on_header_end": end_header,
                "on_part_data": lambda data, start, stop: part.content.extend(data[start:stop]),
                "on_part_end": end_part,
                "on_end": end,
            },
        ).write(body)
    if not is_complete:
        raise InputError("The multipart form is damaged or cut short. Send it again.", "file")
    return parts
