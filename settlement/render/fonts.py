"""The fonts of PDFs: which one prints a text, how wide it is, and which letters none has.

Western European text is in Helvetica, which every PDF reader has: embedding a font in each of a month's
thousands of statements would multiply their size. Other text is in the first font that has its letters:
DejaVu Sans, as matplotlib ships it, and then those in the folder that SETTLEMENT_FONTS names.
"""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import distribution
from itertools import groupby
from pathlib import Path

from reportlab.pdfbase.pdfmetrics import registerFont, stringWidth
from reportlab.pdfbase.ttfonts import TTFError, TTFont

from settlement.core.variables import FONTS

HELVETICA_ENCODING = "cp1252"


@dataclass(frozen=True, eq=False)
class Font:
    name: str
    # Of each letter that it has, at a size of one point.
    widths: Mapping[str, float]


class Fonts:
    """The built-in fonts and a user's, in the order in which they are tried. Each loads when it is needed."""

    def __init__(self, files: tuple[Path, ...]) -> None:
        self._files = files
        self.set_line = lru_cache(maxsize=4096)(self._set_line)

    def _set_line(self, text: str, bold: bool) -> tuple[float, list[tuple[Font, str, float]]]:
        """A line's width at a size of one point, and its parts, each with its font and its own width."""
        letters, parts, total = _visible(text), [], 0.0
        whole = helvetica(bold) if letters.isascii() else self._font_for(letters, bold)
        for font, part in [(whole, letters)] if whole else self._letter_by_letter(letters, bold):
            width = sum(map(font.widths.__getitem__, part))
            parts.append((font, part, width))
            total += width
        return total, parts

    def missing(self, text: str) -> list[str]:
        """The letters that no font has."""
        return [letter for letter in dict.fromkeys(_visible(text)) if not self._font_for(letter, False)]

    def _letter_by_letter(self, letters: str, bold: bool) -> Iterator[tuple[Font, str]]:
        """Gives each letter the first font that has it. One that none has is spelt, as <U+0E01>."""
        for font, run in groupby(letters, lambda letter: self._font_for(letter, bold)):
            part = "".join(each if font else f"<U+{ord(each):04X}>" for each in run)
            yield font or helvetica(bold), part

    def _font_for(self, letters: str, bold: bool) -> Font | None:
        wanted = set(letters)
        return next((font for font in self._in_order(bold) if font.widths.keys() >= wanted), None)

    def _in_order(self, bold: bool) -> Iterator[Font]:
        yield helvetica(bold)
        for name in ("DejaVuSans-Bold", "DejaVuSans") if bold else ("DejaVuSans",):
            yield _true_type(_shipped() / f"{name}.ttf")
        yield from map(_true_type, self._files)


def installed_fonts() -> Fonts:
    if not (folder := FONTS()):
        return _fonts_of(())
    found = Path(folder).expanduser().absolute().rglob("*")
    files = sorted(file for file in found if file.suffix.lower() in (".ttf", ".ttc") and file.name[0] != ".")
    return _fonts_of(tuple(files))


_fonts_of = cache(Fonts)


@cache
def helvetica(bold: bool) -> Font:
    name = "Helvetica-Bold" if bold else "Helvetica"
    letters = filter(str.isprintable, bytes(range(256)).decode(HELVETICA_ENCODING, "ignore"))
    return Font(name, {letter: stringWidth(letter, name, 1) for letter in letters})


@cache
def _shipped() -> Path:
    return Path(str(distribution("matplotlib").locate_file("matplotlib/mpl-data/fonts/ttf")))


@cache
def _true_type(file: Path) -> Font:
    try:
        font = TTFont(str(file), str(file))
    except (TTFError, OSError):
        # A system's folder also holds fonts that a PDF cannot embed, such as those of coloured pictures.
        return Font(str(file), {})
    registerFont(font)
    letters = (chr(code) for code, glyph in font.face.charToGlyph.items() if glyph)
    # Lines are drawn from the left, so a word in Arabic or Hebrew would come out backwards.
    drawable = (letter for letter in letters if unicodedata.bidirectional(letter) not in ("R", "AL"))
    return Font(font.fontName, {letter: font.face.charWidths[ord(letter)] / 1000 for letter in drawable})


def _visible(text: str) -> str:
    """Accents joined to their letters, any space or control as a blank, and no invisible marks."""
    if text.isascii() and text.isprintable():
        return text
    kinds = ((letter, unicodedata.category(letter)) for letter in unicodedata.normalize("NFC", text))
    return "".join(
        " " if kind == "Cc" or kind[0] == "Z" else letter for letter, kind in kinds if kind != "Cf"
    )
