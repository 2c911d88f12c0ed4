"""The fees of intermittent resources (Appendix F, Schedule 4)."""

from datetime import date

from settlement.charges.charge import lump, priced
from settlement.charges.determinants.grids import WHOLE
from settlement.charges.determinants.tables import EARLIER_PIR_EXPORTS, PIR_COSTS, PIR_EXPORTS, RESOURCES
from settlement.charges.monthly.volumes import FORECAST_ENERGY, INTERMITTENT_ENERGY, NET_ENERGY
from settlement.charges.terms import (
    Count,
    Distinct,
    Evaluation,
    Expression,
    Fact,
    Parameter,
    Split,
    Sum,
    Term,
    c,
    greatest,
    when,
)

_SECTION = "Appendix F, Schedule 4"


def _ends_a_quarter(evaluation: Evaluation) -> bool:
    return evaluation.period.first.month % 3 == 0


def _party_before(months: int) -> Expression:
    def first_day(evaluation: Evaluation) -> date:
        return evaluation.period.first.replace(month=evaluation.period.first.month - months)

    return EARLIER_PIR_EXPORTS["party"].at(month=Fact(f"month - {months}", first_day))


_EXPORTERS = Distinct(
    "the quarter's exporters",
    "resource",
    *(table.where(table["export_share"] > 0) for table in (PIR_EXPORTS, EARLIER_PIR_EXPORTS)),
)
_FEE = Term("process_fee", WHOLE, Parameter("intermittent.process_fee"), _SECTION, "The quarter's fee.")
_EXPORTER_COUNT = Term(
    "exporters", WHOLE, Count(_EXPORTERS), _SECTION, "How many resources share the process fee."
)

_AVOIDED_COSTS = Term(
    "avoided_costs",
    WHOLE,
    Sum(PIR_COSTS["amount"], PIR_COSTS),
    _SECTION,
    "What Participating Intermittent Resources were spared in the month before.",
)
_ALL_ENERGY = Term(
    "all_intermittent_energy",
    WHOLE,
    INTERMITTENT_ENERGY.total(),
    _SECTION,
    "What all Participating Intermittent Resources metered.",
)

CHARGES = [
    priced(
        "intermittent.forecast_fee",
        Distinct("intermittent resources", "party resource", FORECAST_ENERGY.rows),
        _SECTION,
        "Charges an intermittent resource for its forecasts.",
        quantity=greatest(0, FORECAST_ENERGY.total()),
        price=Parameter("intermittent.forecast_fee"),
    ),
    lump(
        "intermittent.process_fee",
        _EXPORTERS,
        Split(_FEE, 1, _EXPORTER_COUNT),
        _SECTION,
        "In a quarter's last month, charges the resources that exported in the quarter evenly.",
        keys={"party": RESOURCES["party"].or_else(_party_before(1)).or_else(_party_before(2))},
        needs=[PIR_EXPORTS, EARLIER_PIR_EXPORTS],
        only_if=_ends_a_quarter,
        market_only=True,
    ),
    lump(
        "intermittent.export_fee",
        PIR_EXPORTS,
        when(
            _ALL_ENERGY.differs_from(0),
            c(_AVOIDED_COSTS * NET_ENERGY.total() * PIR_EXPORTS["export_share"], _ALL_ENERGY),
        ),
        _SECTION,
        "Charges a resource the avoided costs that belong to the energy that it exports.",
        needs=[PIR_EXPORTS],
        market_only=True,
    ),
]
