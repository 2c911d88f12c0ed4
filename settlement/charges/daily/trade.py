"""Inter-SC Trades of energy: the seller pays the market's price, and the buyer is paid it."""

from settlement.charges.charge import Charge, Family, priced
from settlement.charges.determinants.financial_prices import day_ahead_price, real_time_price
from settlement.charges.determinants.tables import PARTIES, TRADES
from settlement.charges.determinants.trades import BUYER, SELLER
from settlement.charges.terms import Distinct, Exists, Expression, Sum


def _trade(name: str, market: str, price: Expression, description: str) -> Charge:
    trades = TRADES.where(TRADES["market"].is_one_of(market))
    sides = Distinct(
        "trade positions", "party location hour", trades.giving(party=SELLER), trades.giving(party=BUYER)
    )
    sides.in_line_order = True
    return priced(
        name,
        # A participant does not list its counterparties.
        sides.where(Exists(PARTIES)),
        "Current rules",
        description,
        quantity=Sum(TRADES["mwh"], trades, party=SELLER) - Sum(TRADES["mwh"], trades, party=BUYER),
        price=price,
        needs=[TRADES],
    )


DAY_AHEAD = _trade(
    "trade.day_ahead", "DA", day_ahead_price("lmp"), "A party pays the day-ahead price on its net sales."
)
REAL_TIME = _trade(
    "trade.real_time",
    "FMM",
    real_time_price("lmp"),
    "A party pays the mean of the hour's four fifteen-minute prices on its net sales.",
)

FAMILY = Family([DAY_AHEAD, REAL_TIME])
