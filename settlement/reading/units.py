"""A row's energy in MWh, from `mwh`, `kwh`, `mw`, or `value` with `uom`."""

from decimal import Decimal

import polars as pl

from settlement.core.errors import Problem
from settlement.core.fixed import Fixed, q
from settlement.core.rounding import QUANTITY_PLACES
from settlement.tables.problems import refused
from settlement.tables.schema import ROW, Column, Kind, Table

# Of several in one row, the first counts.
ENERGIES = ("mwh", "kwh", "value", "mw")

_KWH = Column("kwh", Kind.QUANTITY, "The energy in kWh", optional=True)
_VALUE = Column("value", Kind.QUANTITY, "The energy, in the unit that uom gives", optional=True)
_MW = Column("mw", Kind.QUANTITY, "The average power over the row's period", optional=True)
_UOM = Column("uom", Kind.ID, "M or MWh, k or kWh", optional=True, also=("UNIT_OF_MEASURE",))

_KILO, _MEGA, _POWER = ("k", "kwh"), ("m", "mwh"), ("m", "mw")
# Two columns agree if they would, rounded to two decimals.
_ROUNDING = Decimal("0.005")


def unit_columns(table: Table) -> list[Column]:
    """The columns that may take the place of `mwh` in a market's table."""
    if not (table.sections and "mwh" in table.names):
        return []
    return [_KWH, _VALUE, _UOM, *([_MW] if "hour" in table.names else [])]


def in_mwh(frame: pl.DataFrame, minutes: pl.Expr) -> tuple[pl.DataFrame, list[pl.Series], list[Problem]]:
    """The frame with `mwh` filled in, the rows that were refused, and why. `minutes` is each row's length."""
    given = [name for name in ENERGIES if name in frame and frame[name].count()]
    has_unit = "uom" in frame and frame["uom"].count() > 0
    if not given or (given == ["mwh"] and not has_unit):
        return frame, [], []
    bad_rows, errors = [], []

    def refuse(bad: pl.Expr, cause: str | pl.Expr, column: str) -> None:
        rows = frame.filter(bad)
        errors.extend(refused(rows, "bad_value", cause, column))
        bad_rows.append(rows[ROW])

    def unit_among(units: tuple[str, ...]) -> pl.Expr:
        return pl.col("uom").is_in([unit for unit in spellings if unit.lower() in units]).fill_null(False)

    if "uom" not in frame:
        if given == ["value"]:
            # The header's check has reported the missing column, or else `mwh` is there and empty.
            return frame, [], []
        frame = frame.with_columns(uom=pl.lit(None, pl.Categorical))
    spellings, uom = frame["uom"].unique().drop_nulls().to_list(), pl.col("uom")
    first = pl.coalesce(
        *(pl.when(pl.col(name).is_not_null()).then(pl.lit(name)) for name in given), pl.lit("")
    )
    known = unit_among((*_KILO, *_MEGA)) | (unit_among(_POWER) & (first == "mw"))
    refuse(uom.is_not_null() & ~known, "it is no known unit of energy: write M or MWh, k or kWh", "uom")
    if "value" in given:
        refuse(
            uom.is_null() & pl.col("value").is_not_null(), "a value needs its unit: M or MWh, k or kWh", "uom"
        )
    for name, units in (("kwh", _KILO), ("mw", _POWER)):
        if name in given and has_unit:
            refuse((first == name) & known & ~unit_among(units), f"it contradicts the column {name}", "uom")

    per_mwh = frame.select(pl.when(unit_among(_KILO)).then(1000).otherwise(1)).to_series()
    energies = {}
    for name in given:
        values = Fixed.of(frame[name])
        if name == "mw":
            energy = q(values * Fixed.of(frame.with_columns(_minutes=minutes)["_minutes"]), 60)
        else:
            energy = q(values, 1000 if name == "kwh" else Fixed.of(per_mwh))
        energies[f"_{name}"] = energy.to_decimal(QUANTITY_PLACES)
    frame = frame.with_columns(**energies).with_columns(_energy=pl.coalesce(*energies))
    for name in given[1:]:
        cause = pl.format(
            "it comes to {} MWh, but the row's {} comes to {} MWh", f"_{name}", first, "_energy"
        )
        refuse((pl.col(f"_{name}") - pl.col("_energy")).abs() > _ROUNDING, cause, name)
    return frame.with_columns(mwh="_energy"), bad_rows, errors
