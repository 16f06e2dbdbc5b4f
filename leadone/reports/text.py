"""Keeps the caller's text visible in formats that cannot carry every character."""

import re

# Unicode's Bidi_Control. Unseen themselves, they reorder the text around them, its digits included.
DIRECTION_CONTROLS = "\u061c\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
# Controls, line separators, lone surrogates and the two non-characters that XML forbids.
_UNPRINTABLE = re.compile(f"[\x00-\x1f\x7f-\x9f{DIRECTION_CONTROLS}\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def code_point(character: str) -> str:
    return f"<U+{ord(character):04X}>"


def visible(text: str, *, keep: str = "") -> str:
    """Spells out each unprintable character that is not in `keep`, as in `<U+0007>`."""
    return _UNPRINTABLE.sub(lambda found: found[0] if found[0] in keep else code_point(found[0]), text)


def given(text: str | None) -> str | None:
    """None for blank text, which neither FHIR nor HL7 allows as a value."""
    return text if text and not text.isspace() else None
