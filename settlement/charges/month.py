"""Settles a month from its own tables and the volumes of its days."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial

import polars as pl

from settlement.charges import lines
from settlement.charges.charge import Family
from settlement.charges.determinants.derived import DERIVED
from settlement.charges.monthly import access, fees, gmc, icpm, intermittent, voltage
from settlement.charges.monthly.volumes import VOLUMES
from settlement.charges.omissions import with_omissions
from settlement.charges.pools import stray_allocations
from settlement.charges.terms import Evaluation
from settlement.charges.volume import Volume
from settlement.core.columns import row_numbers
from settlement.tables.result import Result
from settlement.tables.snapshot import Snapshot
from settlement.tariff.catalogue import account_of

_OTHERS = [
    *access.CHARGES,
    *voltage.CHARGES,
    *intermittent.CHARGES,
    *icpm.CHARGES,
    *fees.CHARGES,
    *gmc.CHARGES,
]
CHARGES = [*_OTHERS, *gmc.client_fees(_OTHERS)]
_FAMILY = Family(CHARGES, [icpm.HELD_IN_PART, stray_allocations(CHARGES)])


def evaluation_of(
    snapshot: Snapshot, volumes: pl.DataFrame, day_of: Callable[[date], Evaluation] | None = None
) -> Evaluation:
    """The month's terms, from the `volumes` of every day. With `day_of`, a trace goes on into the days."""

    def table(volume: Volume, _: Snapshot) -> pl.DataFrame:
        return volume.table(volumes)

    derived = DERIVED | {volume.rows.name: partial(table, volume) for volume in VOLUMES}
    evaluation = Evaluation(snapshot, derived, day_of=day_of)
    gmc.refuse_design_of_another_era(evaluation)
    return evaluation


def settle_month(snapshot: Snapshot, volumes: pl.DataFrame) -> Result:
    with evaluation_of(snapshot, volumes) as evaluation:
        result = lines.settle(_FAMILY, evaluation)
        result = replace(result, determinants=_gmc_components(evaluation))
        return with_omissions(result, CHARGES, evaluation)


def _gmc_components(evaluation: Evaluation) -> pl.DataFrame:
    """Each party's volume and rate for each component, which its invoice states even at zero (SABP 3.2.1)."""
    frames = [
        lines.lines_of(charge, evaluation, row_numbers(evaluation.on(charge.rows).height))
        for charge in CHARGES
        if account_of(charge.name) == "gmc" and charge.price is not None and charge.applies(evaluation)
    ]
    return pl.concat(frames).select("party", "charge", "quantity", "price") if frames else pl.DataFrame()
