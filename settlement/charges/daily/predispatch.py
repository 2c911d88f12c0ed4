"""Predispatched intertie energy: an imbalance charge and an uplift from the same three sums."""

from settlement.charges.charge import lump
from settlement.charges.determinants.grids import RESOURCE_INTERVALS
from settlement.charges.determinants.instructions import BID_PRICE, MWH, TYPE, having
from settlement.charges.determinants.phase1b import RESOURCE_PRICE
from settlement.charges.determinants.tables import INSTRUCTIONS
from settlement.charges.terms import Parameter, Sum, Term, c, greatest, least, valued, when

IS_ABOVE_THE_CAP = (MWH > 0) & (Parameter("max_bid_level") < BID_PRICE)

_ROWS = having(RESOURCE_INTERVALS, "PREDISPATCH")
_WITHIN_THE_CAP = TYPE.is_one_of("PREDISPATCH") & ~IS_ABOVE_THE_CAP

NET_ENERGY = Term(
    "predispatched_energy",
    _ROWS,
    Sum(MWH, INSTRUCTIONS, _WITHIN_THE_CAP),
    "SABP D 2.1.2",
    "Predispatched energy that was not bid above the cap.",
)
_MARKET_VALUE = Term(
    "market_value",
    _ROWS,
    valued(NET_ENERGY, RESOURCE_PRICE),
    "SABP D 2.1.2, D 3.2",
    "Predispatched energy at the resource's price.",
    reading="D 3.2 limits it to bids below the cap, and D 2.1.2 counts a bid at the cap among them.",
)
_BID_VALUE = Term(
    "bid_value",
    _ROWS,
    Sum(
        MWH * when(MWH < 0, greatest(BID_PRICE, Parameter("bid_floor")), BID_PRICE),
        INSTRUCTIONS,
        _WITHIN_THE_CAP,
    ),
    "SABP D 2.1.2",
    "Predispatched energy as bid, with a decremental bid raised to the floor.",
)
_ABOVE_THE_CAP = Term(
    "value_above_the_cap",
    _ROWS,
    valued(Sum(MWH, INSTRUCTIONS, TYPE.is_one_of("PREDISPATCH") & IS_ABOVE_THE_CAP), RESOURCE_PRICE),
    "SABP D 2.1.2",
    "Predispatched energy that was bid above the cap, at the resource's price.",
)
_BOTH_ARE_PAYMENTS = (_MARKET_VALUE >= 0) & (_BID_VALUE >= 0)

ENERGY = lump(
    "imbalance.predispatch",
    _ROWS,
    -c(when(_BOTH_ARE_PAYMENTS, least(_MARKET_VALUE, _BID_VALUE), _BID_VALUE) + _ABOVE_THE_CAP),
    "SABP D 2.1.2",
    "Predispatched energy, at the lesser of its market value and its bid. More supply is paid.",
    needs=[INSTRUCTIONS],
    reading="The sheets took effect on 2005-03-24. We lack the earlier ones, so they serve the whole era.",
)
UPLIFT = lump(
    "uplift.predispatch",
    _ROWS,
    when(_BOTH_ARE_PAYMENTS, c(least(0, _MARKET_VALUE - _BID_VALUE))),
    "SABP D 2.6.3",
    "Pays what predispatched energy was bid at beyond its market value.",
    needs=[INSTRUCTIONS],
)
