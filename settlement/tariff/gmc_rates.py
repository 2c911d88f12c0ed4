"""The rates of the Grid Management Charge: those that were seen, and those that a market has not set."""

from datetime import date, timedelta

from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.parameters import DEFINITIONS, Parameters
from settlement.tariff.rules import Rules

# The parameters that are rates under the current rules.
RATES = [
    name for name, each in CATALOGUES[Rules.CURRENT].items() if each.account == "gmc" and name in DEFINITIONS
]
# From third parties' accounts, each with its first day. None is built in: `init` writes them to be confirmed.
_SEEN = {
    "gmc.market_services": {
        date(2025, 1, 1): "0.1615",
        date(2026, 1, 1): "0.1416",
        date(2026, 10, 1): "0.1216",
    },
    "gmc.scid_fee": {date(2026, 1, 1): "1500"},
}


def rates_seen(first_day: date | None) -> list[tuple[str, str, date, date | None]]:
    """Each rate that was seen, with its first and last day. The latest of a parameter has no last day.

    A parameter is left out if `first_day` is before its rates, as a rate for other days alone is an error.
    """
    return [
        (name, rates[first], first, following - timedelta(days=1) if following else None)
        for name, rates in _SEEN.items()
        if first_day is None or first_day >= min(rates)
        for first, following in zip(rates, [*list(rates)[1:], None], strict=True)
    ]


def unset_gmc_rates(parameters: Parameters, *, monthly: bool) -> list[list[str]]:
    """The groups of a day's or a month's GMC charges that are left out, since none of a group has a rate.

    A rate is the parameter with its charge's name. Those of 2010 are one group, so a market that sets one
    needs them all. Under the current rules each stands alone.
    """
    names = [
        name
        for name, charge in CATALOGUES[parameters.rules].items()
        if charge.account == "gmc" and charge.monthly == monthly and name in DEFINITIONS
    ]
    groups = [[name] for name in names] if parameters.rules is Rules.CURRENT else [names]
    return [group for group in groups if group and not any(name in parameters.overrides for name in group)]
