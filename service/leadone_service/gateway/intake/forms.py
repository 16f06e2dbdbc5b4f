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
_MAX_DIARY_BYTES = 2**20
_MAX_HEADER_BYTES = 8192


@dataclass
class _Part:
    name: str = ""
    charset: str = "utf-8"
    content: bytearray = field(default_factory=bytearray)

    @property
    def max_bytes(self) -> int:
        return _MAX_DIARY_BYTES if self.name == "symptoms" else _MAX_VALUE_BYTES

    def text(self) -> str:
        """UTF-8 first, whatever is declared: Java's libraries declare Latin-1 unless they are told."""
        name = self.name[:40]
        if len(self.content) > self.max_bytes:
            raise InputError(f"The form's field {name!r} is too long. Only file may hold a recording.", name)
        for charset in ("utf-8", self.charset):
            with suppress(ValueError, LookupError):
                return self.content.decode(charset)
        return self.content.decode("cp1252", errors="replace")  # As curl sends it from a Windows console.


def form_boundary(content_type: str) -> bytes | None:
    media_type, parameters = parse_options_header(content_type)
    return parameters.get(b"boundary") if media_type.lower() == b"multipart/form-data" else None


class FormReader:
    """Takes a form in pieces and keeps only its options. The ready-made readers spool files to disk."""

    def __init__(self, boundary: bytes) -> None:
        self._parts: dict[str, _Part] = {}
        self._part = _Part()
        self._header = bytearray()
        self._file_pieces: list[bytes] = []
        self._is_complete = False
        try:
            self._parser = MultipartParser(
                boundary,
                {
                    "on_header_field": self._add_to_header,
                    "on_header_value": self._add_to_header,
                    "on_header_end": self._end_header,
                    "on_part_data": self._add_to_part,
                    "on_part_end": self._end_part,
                    "on_end": self._end,
                },
            )
        except FormParserError:
            raise _damaged() from None

    def feed(self, piece: bytes) -> bytes:
        """Returns as much of the field `file` as this piece holds."""
        try:
            self._parser.write(piece)
        except FormParserError:
            if not self._is_complete:
                raise _damaged() from None
        pieces, self._file_pieces = self._file_pieces, []
        return b"".join(pieces)

    def finish(self, options: UploadOptions) -> UploadOptions:
        """The options, with those of the other fields added."""
        if not self._is_complete:
            raise _damaged()
        if "file" not in self._parts:
            raise InputError("The form has no field named file. Send the recording under that name.", "file")
        values = {name: part.text() for name, part in self._parts.items() if part.content}
        return validated(UploadOptions, values | options.model_dump(exclude_none=True))

    def _add_to_header(self, data: bytes, start: int, stop: int) -> None:
        self._header += data[start : min(stop, start + _MAX_HEADER_BYTES - len(self._header))]

    def _end_header(self) -> None:
        parameters = parse_options_header(bytes(self._header))[1]
        if self._header.lower().startswith(b"content-disposition"):
            self._part.name = parameters.get(b"name", b"").decode(errors="replace")
        elif self._header.lower().startswith(b"content-type"):
            self._part.charset = parameters.get(b"charset", b"utf-8").decode(errors="replace")
        self._header.clear()

    def _add_to_part(self, data: bytes, start: int, stop: int) -> None:
        if self._part.name == "file":
            self._file_pieces.append(data[start:stop])
        elif len(self._part.content) <= self._part.max_bytes:
            self._part.content += data[start : min(stop, start + self._part.max_bytes + 1)]

    def _end_part(self) -> None:
        if self._part.name in self._parts or len(self._parts) == _MAX_PARTS:
            raise InputError("The form repeats a field or has too many. Send one file a request.", "file")
        self._parts[self._part.name] = self._part
        self._part = _Part()

    def _end(self) -> None:
        self._is_complete = True


def _damaged() -> InputError:
    return InputError("The multipart form is damaged or cut short. Send it again.", "file")
