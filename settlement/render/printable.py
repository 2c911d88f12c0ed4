"""The refusal of names and payment details that a PDF could not show as they are."""

from collections.abc import Iterable, Iterator, Mapping

from settlement.core.errors import InputError, Problem
from settlement.core.variables import FONTS
from settlement.render.fonts import Fonts, installed_fonts

_LONGEST_TEXT, _MOST_LINES = 600, 8


def require_printable(tables: Mapping[str, Iterable[Mapping[str, object]]]) -> None:
    """Refuses the texts that are too long, or have a letter that no font has. A step asks before it books.

    Takes rows by the name of their table. A row's first value says whose it is.
    """
    fonts = installed_fonts()
    problems = [
        Problem(code, f"in the row of {next(iter(row.values()))}, {cause}", table, column=column, value=text)
        for table, rows in tables.items()
        for row in rows
        for column, text in row.items()
        if isinstance(text, str)
        for code, cause in _faults(text, fonts)
    ]
    if problems:
        raise InputError(dict.fromkeys(problems))


def _faults(text: str, fonts: Fonts) -> Iterator[tuple[str, str]]:
    if len(text) > _LONGEST_TEXT or len(text.splitlines()) > _MOST_LINES:
        limit = f"{_LONGEST_TEXT} characters on {_MOST_LINES} lines"
        yield (
            "text_too_long",
            f"this is too long for a document, which takes {limit}: shorten it, and run again",
        )
    elif missing := fonts.missing(text):
        letters = ", ".join(f"{letter} (U+{ord(letter):04X})" for letter in missing[:5])
        advice = f"set {FONTS.name} to a folder with a TrueType font that does, or respell it and run again"
        yield "no_font", f"no font prints {letters} from left to right: {advice}"
