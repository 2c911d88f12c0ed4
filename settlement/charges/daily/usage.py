"""Usage Charges for congestion between zones, and their credit to rights holders (SABP Appendix E)."""

from settlement.charges.charge import Charge, Family, priced
from settlement.charges.determinants.resources import IS_INTERTIE, SIGN
from settlement.charges.determinants.schedules import is_final
from settlement.charges.determinants.tables import (
    CONGESTION_PRICES,
    HOURLY_INTERFACE_SHARES,
    INTERFACE_FLOWS,
    INTERFACE_SHARES,
    INTERFACES,
    PARTIES,
    RESOURCES,
    SCHEDULES,
    TRADES,
)
from settlement.charges.determinants.trades import BUYER, SELLER
from settlement.charges.pools import located, shared
from settlement.charges.terms import Distinct, Exists, Expression, Key, Sum, Term, c, when

_LOCATION = when(IS_INTERTIE, RESOURCES["point"], RESOURCES["zone"])
# A participant's trades name parties whose other schedules it does not have.
_POSITIONS = Distinct(
    "positions",
    "party location hour",
    SCHEDULES.giving(location=_LOCATION),
    TRADES.giving(party=SELLER),
    TRADES.giving(party=BUYER),
).where(Exists(PARTIES))
_CONGESTED = Distinct("congestion_prices", "market hour", CONGESTION_PRICES)


def _net_import(name: str, description: str, schedules: Expression, trades: Expression) -> Term:
    new_use = SCHEDULES["mwh"] - SCHEDULES["existing_mwh"].or_else(0)
    net = (
        Sum(-SIGN * new_use, SCHEDULES, schedules, location=_LOCATION)
        + Sum(TRADES["mwh"], TRADES, trades, party=SELLER)
        - Sum(TRADES["mwh"], TRADES, trades, party=BUYER)
    )
    return Term(name, _POSITIONS, net, "SABP E 2.1", description)


_DAY_AHEAD_IMPORT = _net_import(
    "day_ahead_net_import",
    "What a party takes from a zone or scheduling point a day ahead, outside Existing Rights.",
    SCHEDULES["market"].is_one_of("DA"),
    TRADES["market"].is_one_of("DA"),
)
_FINAL_IMPORT = _net_import(
    "final_net_import",
    "What a party takes from a zone or scheduling point in its final schedules.",
    is_final(SCHEDULES),
    is_final(TRADES),
)


def _usage(
    name: str, market: str, quantity: Expression, description: str, reading: str | None = None
) -> Charge:
    return priced(
        name,
        _POSITIONS.where(Exists(_CONGESTED, market=market)),
        "SABP E 2.1",
        description,
        quantity=quantity,
        price=CONGESTION_PRICES["price"].at(market=market),
        needs=[CONGESTION_PRICES],
        reading=reading,
    )


_INTERFACE = Key("location")
_INTERFACE_HOURS = located(INTERFACES, "interface", "hour")


def _of_interface(name: str, market: str, column: str, description: str, reading: str | None = None) -> Term:
    value = INTERFACES[column].at(market=market, interface=_INTERFACE)
    return Term(name, _INTERFACE_HOURS, value, "SABP E 2.3", description, reading=reading)


_DAY_AHEAD_PRICE = _of_interface(
    "day_ahead_shadow_price", "DA", "shadow_price", "An interface's price a day ahead."
)
_HOUR_AHEAD_PRICE = _of_interface(
    "hour_ahead_shadow_price", "HA", "shadow_price", "An interface's price an hour ahead."
)
_DAY_AHEAD_LOADING = _of_interface(
    "day_ahead_loading",
    "DA",
    "loading_mw",
    "An interface's loading a day ahead.",
    "Loading leaves out Existing Rights, as the charges that fund the credit do.",
)
_HOUR_AHEAD_LOADING = _of_interface(
    "hour_ahead_loading", "HA", "loading_mw", "An interface's loading an hour ahead."
)
_IS_DERATE = Term(
    "is_derate",
    _INTERFACE_HOURS,
    INTERFACES["derated"].at(market="HA", interface=_INTERFACE).or_else(False)
    & (_HOUR_AHEAD_LOADING < _DAY_AHEAD_LOADING),
    "SABP E 2.3.3",
    "Whether the interface lost capacity after the day-ahead market.",
)
_LOST_LOADING = _DAY_AHEAD_LOADING - _HOUR_AHEAD_LOADING
# SABP E 3.9. A party that the hour's own shares do not name has none in that hour.
_SHARE = when(
    Exists(
        Distinct("hourly_interface_shares", "interface hour", HOURLY_INTERFACE_SHARES), interface=_INTERFACE
    ),
    HOURLY_INTERFACE_SHARES["share"].at(interface=_INTERFACE),
    INTERFACE_SHARES["share"].at(interface=_INTERFACE),
)


def _by_shares(name: str, section: str, description: str, pool: Expression) -> Charge:
    return shared(
        name,
        _INTERFACE_HOURS,
        section,
        description,
        pool=pool,
        weight=_SHARE,
        basis="share of the interface",
        needs=[INTERFACES],
    )


FAMILY = Family(
    [
        _usage(
            "usage.day_ahead", "DA", _DAY_AHEAD_IMPORT, "A party pays for its net import at each location."
        ),
        _by_shares(
            "usage.day_ahead_credit",
            "SABP E 2.3.1",
            "Pays an interface's day-ahead revenue to those who hold it.",
            -c(_DAY_AHEAD_PRICE * _DAY_AHEAD_LOADING),
        ),
        _usage(
            "usage.hour_ahead",
            "HA",
            _FINAL_IMPORT - _DAY_AHEAD_IMPORT,
            "A party pays for the rise in its net import, and is paid for a fall.",
            "This is also the credit of E 2.3.3(b), which is not paid twice.",
        ),
        _by_shares(
            "usage.hour_ahead_credit",
            "SABP E 2.3.2",
            "Pays an interface's hour-ahead revenue to those who hold it.",
            when(
                Exists(INTERFACES, market="HA", interface=_INTERFACE) & ~_IS_DERATE,
                c(_HOUR_AHEAD_PRICE * _LOST_LOADING),
            ),
        ),
        _by_shares(
            "usage.derate_debit",
            "SABP E 2.3.3",
            "Takes back the day-ahead credit for capacity that was lost.",
            when(_IS_DERATE, c(_DAY_AHEAD_PRICE * _LOST_LOADING)),
        ),
        shared(
            "usage.derate_allocation",
            _INTERFACE_HOURS,
            "SABP E 2.3.3",
            "Charges the rest of a derate's cost to those who used the interface.",
            pool=when(_IS_DERATE, c(_HOUR_AHEAD_PRICE * _LOST_LOADING) - c(_DAY_AHEAD_PRICE * _LOST_LOADING)),
            weight=INTERFACE_FLOWS["mw"].at(market="DA", interface=_INTERFACE),
            basis="day-ahead flow",
            needs=[INTERFACES],
            reading="Use is a party's net day-ahead flow in the direction of congestion.",
        ),
    ]
)
