"""What a run keeps beside its lines: determinants, published prices and energy by LMP component."""

import polars as pl

from settlement.charges.daily import energy
from settlement.charges.determinants import beep, phase1b
from settlement.charges.determinants.grids import RESOURCE_INTERVALS, ZONE_HOURS, ZONE_INTERVALS
from settlement.charges.determinants.losses import TRANSMISSION_LOSSES
from settlement.charges.determinants.meter import IS_ESTIMATE, METERED_ENERGY
from settlement.charges.determinants.schedules import SCHEDULED_ENERGY
from settlement.charges.determinants.tables import PARTIES
from settlement.charges.determinants.zonal_prices import HOURLY_PRICE, ZONAL_PRICE
from settlement.charges.lines import frame_of, rows_with_value
from settlement.charges.terms import Evaluation, Expression, Key, Sum, Term, c
from settlement.charges.terms.expression import Constant
from settlement.core.columns import row_numbers
from settlement.tables.result import COMPONENTS, PRICE, PUBLISHED_PRICES, QUANTITY
from settlement.tariff.eras import BEEP, NODAL, PHASE_1B, Era

_COMPONENTS = ("energy", "congestion", "loss", "ghg")
_IN_EVERY_ERA: dict[Term, pl.DataType] = {
    SCHEDULED_ENERGY: QUANTITY,
    METERED_ENERGY: QUANTITY,
    IS_ESTIMATE: pl.Boolean(),
}
_DETERMINANTS: dict[Era, dict[Term, pl.DataType]] = {
    BEEP: {beep.DISPATCHED_ENERGY: QUANTITY, beep.SHORTFALL: QUANTITY, TRANSMISSION_LOSSES: QUANTITY},
    PHASE_1B: {
        phase1b.INSTRUCTED_ENERGY: QUANTITY,
        phase1b.UNINSTRUCTED_ENERGY: QUANTITY,
        phase1b.RESOURCE_PRICE: PRICE,
        phase1b.PERFORMS: pl.Boolean(),
        TRANSMISSION_LOSSES: QUANTITY,
    },
    NODAL: {},
}


def determinants(evaluation: Evaluation) -> pl.DataFrame:
    keys = {"party": pl.String(), "resource": pl.String(), "hour": pl.Int32(), "interval": pl.Int32()}
    terms = _IN_EVERY_ERA | _DETERMINANTS[evaluation.era]
    evaluated = evaluation.on(RESOURCE_INTERVALS)
    columns: dict[str, Expression] = {key: Key(key) for key in keys}
    columns |= {term.name: term for term in terms}
    schema = keys | {term.name: dtype for term, dtype in terms.items()}
    return frame_of(schema, evaluated, row_numbers(evaluated.height), columns)


def published_prices(evaluation: Evaluation) -> pl.DataFrame:
    frames = [PUBLISHED_PRICES.to_frame()]
    if evaluation.era != NODAL and evaluation.parameters.whole_market:
        for rows, price in ((ZONE_HOURS, HOURLY_PRICE), (ZONE_INTERVALS, ZONAL_PRICE)):
            evaluated = evaluation.on(rows)
            columns: dict[str, Expression] = {key: Key(key) for key in rows.keys}
            frames.append(
                frame_of(
                    PUBLISHED_PRICES, evaluated, row_numbers(evaluated.height), columns | {"price": price}
                )
            )
    return pl.concat(frames).drop_nulls("price").sort("zone", "hour", "interval")


def components(evaluation: Evaluation) -> pl.DataFrame:
    given = [name for name in _COMPONENTS if evaluation.snapshot.table("lmps")[name].count()]
    frames = [COMPONENTS.to_frame()]
    for charge, prices in energy.PRICES.items() if given else ():
        if not evaluation.on(charge.rows).number(charge.quantities).largest():
            continue
        evaluated = evaluation.on(PARTIES)
        rest = charge.total()
        amounts: dict[str, Expression] = {}
        for name in given:
            value = c(Sum(charge.quantities * prices(name).or_else(0), charge.rows))
            amounts[name] = Term(name, PARTIES, value, "Appendix C", "A party's energy at one component.")
            rest -= amounts[name]
        for name, amount in (amounts | {"other": rest}).items():
            labels = {"charge": Constant(charge.name), "component": Constant(name)}
            columns = {"party": Key("party"), "amount": amount, **labels}
            frames.append(frame_of(COMPONENTS, evaluated, rows_with_value(amount, evaluated), columns))
    return pl.concat(frames)
