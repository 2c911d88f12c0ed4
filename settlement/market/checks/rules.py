"""The choice of rules, and the rows that one set of rules takes and the other does not."""

from collections.abc import Iterator
from datetime import date, timedelta

import polars as pl

from settlement.core.errors import Effect, Problem
from settlement.market.checks.period_input import PeriodInput
from settlement.reading.duplicates import FIRST_DAY, LAST_DAY
from settlement.reading.values.converted import distinct
from settlement.tables.problems import problems_in, refused
from settlement.tables.schema import ROW
from settlement.tariff.catalogue import catalogue
from settlement.tariff.eras import NODAL
from settlement.tariff.regions import REGIONS, ZONES
from settlement.tariff.rules import HOW_TO_CHOOSE, Rules, rules_of

_MARKET = pl.col("market")
_TABLES_WITH_MARKETS = ("trades", "as_awards", "as_prices")
_ONE_DAY = timedelta(days=1)


def check_rules(period_input: PeriodInput) -> Iterator[Problem]:
    yield from _scope(period_input)
    yield from _changes_of_rules(period_input)
    if period_input.is_in_doubt("rules"):
        return
    if period_input.rules is Rules.CURRENT:
        yield from _refuse_market(
            period_input,
            "HA",
            "the current rules have no hour-ahead market: give DA or FMM, or set `rules` to 2010",
        )
        yield from _trades(period_input)
        yield from _services(period_input)
        yield from _fee_codes(period_input)
        yield from _whole_dollars(period_input)
    else:
        yield from _refuse_market(
            period_input, "FMM", f"the rules of 2010 take DA or HA here; {HOW_TO_CHOOSE}"
        )
        yield from _rows_without_lines(period_input)


def _scope(period_input: PeriodInput) -> Iterator[Problem]:
    """There is no safe default: as a whole market, a participant would be handed its own bill back."""
    if "scope" in period_input.parameters.overrides or period_input.is_in_doubt("scope"):
        return
    cause = (
        "it does not say whose data this is. Under the header name,value add the row scope,participant "
        "for your own resources, scope,coordinator for your customers', or scope,market for every party's"
    )
    file = period_input.parsed("parameters").file or "reference/parameters.csv"
    yield Problem("no_scope", cause, file, effect=Effect.REFUSED)


def _changes_of_rules(period_input: PeriodInput) -> Iterator[Problem]:
    rows = period_input.reference["parameters"].frame.filter(pl.col("name") == "rules")
    spans = rows.select(FIRST_DAY, LAST_DAY, "value").rows()

    def rules_on(day: date) -> Rules:
        return rules_of(day, next((value for first, last, value in spans if first <= day <= last), None))

    for column, shift in (("valid_from", timedelta(0)), ("valid_to", _ONE_DAY)):
        for given in rows[column].drop_nulls().unique().sort():
            if given in (date.min, date.max) or (day := given + shift).day == 1:
                continue
            if rules_on(day) is not rules_on(day - _ONE_DAY):
                cause = f"the rules would change on {day}, and they may change only on the first of a month"
                yield from refused(
                    rows.filter(pl.col(column) == given).drop_nulls(ROW), "bad_parameter", cause, column
                )


def _refuse_market(period_input: PeriodInput, market: str, cause: str) -> Iterator[Problem]:
    for name in _TABLES_WITH_MARKETS:
        if market in distinct((rows := period_input.rows(name))["market"]):
            yield from refused(rows.filter(market == _MARKET), "wrong_rules", cause, "market")


def _rows_without_lines(period_input: PeriodInput) -> Iterator[Problem]:
    if period_input.era is not NODAL:
        return
    lmps, trades = period_input.rows("lmps"), period_input.rows("trades")
    if "LAP" in distinct(lmps["market"]):
        cause = f"the rules of 2010 settle no load at a LAP price; {HOW_TO_CHOOSE}"
        yield from problems_in(lmps.filter(_MARKET == "LAP").head(1), "row_not_used", cause, "market")
    # A market that bills the GMC on trades knows what they are for.
    if trades.height and "gmc.forward_trades" not in period_input.parameters.values:
        cause = (
            "under the rules of 2010 the trades of a nodal day give no line, and only count towards the "
            f"month's Grid Management Charge; {HOW_TO_CHOOSE}"
        )
        yield Problem("table_not_used", cause, period_input.parsed("trades").file)


def _whole_dollars(period_input: PeriodInput) -> Iterator[Problem]:
    is_asked = (pl.col("name") == "whole_dollar_invoices") & (pl.col("value") == "true")
    cause = "whole_dollar_invoices is for monthly invoices: the current rules bill by the week, to the cent"
    yield from refused(period_input.rows("parameters").filter(is_asked), "wrong_rules", cause, "value")


def _trades(period_input: PeriodInput) -> Iterator[Problem]:
    if (rows := period_input.rows("trades")).height:
        alone = rows.filter(pl.col("seller") == pl.col("buyer"))
        yield from refused(alone, "bad_value", "a party cannot trade with itself", "buyer")


def _services(period_input: PeriodInput) -> Iterator[Problem]:
    for name in ("as_awards", "as_prices", "as_obligations"):
        if "replacement" in distinct((rows := period_input.rows(name))["service"]):
            cause = "the current rules have no replacement reserve"
            yield from refused(
                rows.filter(pl.col("service") == "replacement"), "wrong_rules", cause, "service"
            )
    if unknown := distinct((prices := period_input.rows("as_prices"))["zone"]) - set(REGIONS):
        rows = prices.filter(pl.col("zone").is_in(unknown)).unique("zone", keep="first", maintain_order=True)
        cause = f"no resource is in this region: the regions are {', '.join(REGIONS)}"
        yield from problems_in(rows, "row_not_used", cause, "zone")
    if (awards := period_input.rows("as_awards")).height:
        yield from _awards(period_input, awards.filter(_MARKET != "HA"))


def _awards(period_input: PeriodInput, awards: pl.DataFrame) -> Iterator[Problem]:
    for column in ("mw", "self_provided_mw"):
        cause = "it cannot be negative: an FMM award comes on top of the day-ahead one, with no buy-back"
        yield from refused(awards.filter(pl.col(column).to_physical() < 0), "bad_value", cause, column)
    provided = awards.filter((_MARKET == "FMM") & (pl.col("self_provided_mw").to_physical() > 0))
    yield from refused(provided, "bad_value", "only a DA row has self-provision", "self_provided_mw")
    has_award = pl.col("resource").is_in(awards["resource"].unique().implode())
    outside = period_input.rows("resources").filter(has_award & ~pl.col("zone").is_in(ZONES))
    why = pl.format(f"{{}} has rows in as_awards, so its zone must be one of {', '.join(ZONES)}", "resource")
    yield from refused(outside, "bad_value", why, "zone")


def _fee_codes(period_input: PeriodInput) -> Iterator[Problem]:
    if (fees := period_input.rows("fees")).is_empty():
        return
    overrides = period_input.rows("charge_codes").select("charge", "code", "description").rows()
    day = period_input.period.first
    charges = catalogue(Rules.CURRENT, day, overrides).values()
    taken = {charge.code: charge.name for charge in charges if charge.is_in_force(day)}
    rows = fees.with_columns(_charge=pl.col("code").replace_strict(taken, default=None)).drop_nulls("_charge")
    cause = pl.format("it is the code of the built-in charge {}", "_charge")
    yield from refused(rows, "duplicate_code", cause, "code")
