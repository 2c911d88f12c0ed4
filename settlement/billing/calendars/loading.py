"""The payments calendar that a market goes by."""

from settlement.billing.runs.markets import open_market
from settlement.market.folder import MarketFiles
from settlement.tables.calendar import calendar_of
from settlement.tariff.payments_calendar import PaymentsCalendar
from settlement.tariff.rules import Rules


def load_calendar(market_url: str | None) -> PaymentsCalendar:
    """Without a market, that of the current rules. A run keeps the rows of its own period only."""
    if market_url is None:
        return PaymentsCalendar().under(Rules.CURRENT)
    market = open_market(market_url)
    if isinstance(market, MarketFiles):
        return calendar_of(market.reference)
    from settlement.billing.runs.stored_market import StoredMarket

    assert isinstance(market, StoredMarket)
    return calendar_of(market.snapshot(market.run.period).table)
