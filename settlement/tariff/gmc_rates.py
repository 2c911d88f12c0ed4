"""Which parts of the Grid Management Charge a market has set rates for."""

from settlement.tariff.catalogue import CATALOGUES
from settlement.tariff.parameters import DEFINITIONS, Parameters
from settlement.tariff.rules import Rules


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
