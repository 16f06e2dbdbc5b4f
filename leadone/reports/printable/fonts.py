"""Finds fonts for text that the PDF's built-in Helvetica cannot set.

Han characters take the first face of their font, which in Noto CJK has the Japanese forms. A character that no
font has is printed as its code, and still copies and searches as itself in viewers that read ActualText.

The bundled font is a subset of DejaVu Sans 2.37, made with:

    pyftsubset DejaVuSans.ttf --no-hinting --name-IDs='*' --layout-features-=kern --drop-tables+=MATH,FFTM
      --unicodes=20-24F,2B9-2DD,300-6FF,10D0-10FF,1EA0-1EF9,2000-206F,20AC,2116,2122,2190-2193,2212,2248,2264,2265
      --output-file=leadone/reports/printable/font/DejaVuSans-subset.ttf
"""

import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import uharfbuzz

# Latin, Greek, Cyrillic, Armenian, Georgian, Hebrew and Arabic, for machines with no fonts at all.
BUNDLED_FONT = Path(__file__).parent / "font" / "DejaVuSans-subset.ttf"
_FONT_FOLDERS = (
    "/usr/share/fonts",
    "/usr/local/share/fonts",
    "~/.local/share/fonts",
    "~/.fonts",
    "/System/Library/Fonts",
    "/Library/Fonts",
    "~/Library/Fonts",
    "C:/Windows/Fonts",
)
_STYLED = ("bold", "italic", "oblique", "light", "thin", "black", "condensed", "mono")


def choose_fonts(characters: set[str]) -> tuple[list[Path], set[str]]:
    """The installed fonts that add to the bundled one, and the characters that no font has."""
    missing = characters - _covered(BUNDLED_FONT, characters)
    chosen = []
    for path in _installed_fonts() if missing else []:
        if covered := _covered(path, missing):
            chosen.append(path)
            missing -= covered
        if not missing:
            break
    return chosen, missing


def _covered(path: Path, characters: set[str]) -> set[str]:
    try:
        face = uharfbuzz.Face(uharfbuzz.Blob.from_file_path(path))
    except uharfbuzz.HarfBuzzError:
        return set()
    tables = set(face.table_tags)
    has_plain_outlines = tables & {"glyf", "CFF "} and not tables & {"COLR", "CBDT", "sbix", "SVG "}
    if not has_plain_outlines or not tables >= {"OS/2", "post"}:
        return set()
    font = uharfbuzz.Font(face)
    return {character for character in characters if font.get_nominal_glyph(ord(character))}


@cache
def _installed_fonts() -> list[Path]:
    """Upright sans-serif faces first; never a font of placeholder boxes."""

    def rank(path: Path) -> tuple[bool, bool, str]:
        name = path.stem.lower()
        return any(word in name for word in _STYLED), "sans" not in name, name

    return sorted((path for path in _font_files() if "lastresort" not in path.stem.lower()), key=rank)


def _font_files() -> Iterator[Path]:
    for folder in _FONT_FOLDERS:
        # Unlike Path.expanduser, this does not raise for a user without a home.
        for path in Path(os.path.expanduser(folder)).rglob("*"):  # noqa: PTH111
            if path.suffix.lower() in (".ttf", ".otf", ".ttc"):
                yield path
