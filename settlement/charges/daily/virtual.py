"""Virtual awards: energy that is bought or sold a day ahead, and sold or bought back in real time."""

from settlement.charges.charge import Family, Residue, priced
from settlement.charges.determinants.financial_prices import day_ahead_price, real_time_price
from settlement.charges.determinants.tables import VIRTUAL_AWARDS
from settlement.charges.terms import Distinct, Expression, Key, Term

_POSITIONS = Distinct("virtual positions", "party location hour", VIRTUAL_AWARDS.giving(location=Key("node")))
_POSITIONS.in_line_order = True


def _awarded(side: str) -> Expression:
    return VIRTUAL_AWARDS["mwh"].at(node=Key("location"), side=side).or_else(0)


_NET_DEMAND = Term(
    "net_virtual_demand",
    _POSITIONS,
    _awarded("demand") - _awarded("supply"),
    "Current rules",
    "A party's virtual demand less its virtual supply, at a node in an hour.",
)

DAY_AHEAD = priced(
    "virtual.day_ahead",
    _POSITIONS,
    "Current rules",
    "Virtual demand pays the day-ahead price, and virtual supply is paid it.",
    quantity=_NET_DEMAND,
    price=day_ahead_price("lmp"),
    needs=[VIRTUAL_AWARDS],
)
REAL_TIME = priced(
    "virtual.real_time",
    _POSITIONS,
    "Current rules",
    "Reverses the award at the mean of the hour's four fifteen-minute prices.",
    quantity=-_NET_DEMAND,
    price=real_time_price("lmp"),
    needs=[VIRTUAL_AWARDS],
)

PRICES = {DAY_AHEAD: day_ahead_price, REAL_TIME: real_time_price}
FAMILY = Family(list(PRICES), residue=Residue.OFFSETS)
