"""How many Inter-SC Trades a party makes."""

from settlement.charges.determinants.tables import TRADES
from settlement.charges.terms import Count, Key

SELLER, BUYER = Key("seller"), Key("buyer")

_IS_TRADED = TRADES["mwh"].differs_from(0)
TRADE_COUNT = Count(TRADES, _IS_TRADED, party=SELLER) + Count(
    TRADES, _IS_TRADED & BUYER.differs_from(SELLER), party=BUYER
)
