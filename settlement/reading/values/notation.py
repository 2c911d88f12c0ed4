"""Numbers as people write them: $1,234.50, (12.50) or 1.234,5.

A file has one decimal mark. Cells that can be read in only one way show which, and so decide the rest.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from settlement.reading.values.words import BLANKS

_EXPONENT = r"([eE][+-]?[0-9]{1,3})?"
_WITH_POINT = rf"^[+-]?(([0-9]+|[1-9][0-9]{{0,2}}(,[0-9]{{3}})+)(\.[0-9]*)?|\.[0-9]+){_EXPONENT}$"
_WITH_COMMA = rf"^[+-]?(([0-9]+|[1-9][0-9]{{0,2}}(\.[0-9]{{3}})+)(,[0-9]+)?|,[0-9]+){_EXPONENT}$"
_SPACED = "^[+-]?[0-9]{1,3}([ \xa0\u202f][0-9]{3})+([.,][0-9]+)?$"

_AMBIGUOUS = (
    "it is ambiguous, as its mark may stand before decimals or between thousands: write 1234 or 1.2340"
)
_MIXED = "the file mixes decimal points and decimal commas"


def _shapes(cells: pl.Series) -> pl.DataFrame:
    """Each cell without its dollar sign, brackets and spaces, and the decimal marks that it could have."""
    text = pl.col("cell").str.strip_chars(BLANKS)
    bare = (
        text.str.replace("[\u2212\u2013]", "-")
        # The guards that keep a cell from a spreadsheet's formulas.
        .str.replace(r"""^'([-+].+)$|^="(.*)"$""", "${1}${2}")
        .str.replace(r"^(-?[0-9.,\s]*[0-9])\s*\$$", "${1}")
        .str.replace(r"^\$\s*-$", "0")
        .str.replace(r"^([-+(]?)\s*\$\s*", "${1}")
        .str.replace(r"^\(\s*(.*?)\s*\)$", "-${1}")
        .str.replace(r"^([0-9.,]+)-$", "-${1}")
    )
    # Excel's accounting formats pad their dash for zero. A dash that was typed may mean "unknown".
    is_zero = pl.col("cell").str.contains(r"^\s*-\s+$")
    shaped = pl.DataFrame({"cell": cells}).select(
        text=pl.when(is_zero).then(pl.lit("0")).when(text != "").then(bare), dollars=text.str.contains(r"\$.")
    )
    text = pl.col("text")
    shaped = shaped.with_columns(
        text=pl.when(text.str.contains(_SPACED)).then(text.str.replace_all(r"\s", "")).otherwise(text)
    )
    point = text.str.contains(_WITH_POINT)
    # Those who write a decimal comma put the dollar sign last.
    american = point & pl.col("dollars") & text.str.contains(",", literal=True)
    return shaped.with_columns(point=point, comma=text.str.contains(_WITH_COMMA) & ~american)


@dataclass(frozen=True)
class Notation:
    """How many of a file's cells can only have a decimal point, and how many only a decimal comma."""

    separator: str | None = ","
    points: int = 0
    commas: int = 0

    @classmethod
    def of(cls, columns: Iterable[pl.Series], separator: str | None) -> "Notation":
        columns = list(columns)
        if separator != ";" and not any(cells.str.contains(r",|\..*\.").any() for cells in columns):
            return cls(separator, points=1)
        shapes = pl.concat([_shapes(pl.Series(dtype=pl.String)), *map(_shapes, columns)])
        points, commas = shapes["point"] & ~shapes["comma"], shapes["comma"] & ~shapes["point"]
        return cls(separator, int(points.sum()), int(commas.sum()))

    @property
    def is_plain(self) -> bool:
        """Whether a cell such as 1.234 is what it seems."""
        return not self.commas and (self.points > 0 or self.separator != ";")

    def respelt(self, cells: pl.Series) -> pl.DataFrame:
        """The columns `text`, spelt as a program would, and `cause`. What is no number has neither."""
        text, point, comma = pl.col("text"), pl.col("point"), pl.col("comma")
        by_point = text.str.replace_all(",", "", literal=True)
        by_comma = text.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
        either = point & comma
        # 1,234 and 1.234: with nothing else to go by, a comma is what the separator leaves it to be.
        marks = {
            ",": self._mark(unshown={",": "point", ";": "comma"}.get(self.separator or "")),
            ".": self._mark(unshown=None if self.separator == ";" else "point"),
        }
        if marks["."] == "comma" and self.separator in (",", None):
            marks["."] = None
        mark = (
            pl.when(either & text.str.contains(",", literal=True))
            .then(pl.lit(marks[","], pl.String))
            .when(either & text.str.contains(".", literal=True))
            .then(pl.lit(marks["."], pl.String))
            .when(either | (point & (self.points >= self.commas)))
            .then(pl.lit("point"))
            .when(comma & (self.commas > self.points))
            .then(pl.lit("comma"))
        )
        return _shapes(cells).select(
            text=pl.when(mark == "point").then(by_point).when(mark == "comma").then(by_comma),
            cause=pl.when(mark.is_null() & either)
            .then(pl.lit(_AMBIGUOUS))
            .when(mark.is_null() & (point | comma))
            .then(pl.lit(_MIXED)),
        )

    def _mark(self, unshown: str | None) -> str | None:
        if self.points == self.commas == 0:
            return unshown
        return "point" if self.points >= self.commas else "comma"
