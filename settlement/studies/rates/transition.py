"""Transition amounts, which limit the cost shift between owners (Section 8.6; Schedule 3, 5.7 and 7).

A positive amount is paid by the load in an owner's territory. The amounts add up to zero.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from settlement.core.rounding import dollars, money
from settlement.studies.rates.factors import ACCESS
from settlement.studies.rates.hvac import Grid
from settlement.studies.workpapers.workpaper import Row, Workpaper
from settlement.tables.schema import Column, Kind, Table

_LIMITATION = "Schedule 3, 7(a)"
_MECHANISM = "Section 8.6"
_CAPS = {area: dollars(cap["dollars"] * 100) for cap in ACCESS["caps"] for area in cap["areas"]}

TERMS = Table(
    "transition_terms",
    "What the transition amounts need beyond the revenue requirements.",
    (
        Column("party", Kind.ID, "The owner", key=True),
        Column(
            "cap",
            Kind.MONEY,
            "An original owner's yearly limit. Empty means that of its area: N, EC or S",
            optional=True,
            minimum=Decimal("0.01"),
        ),
        Column(
            "gmc_increase",
            Kind.MONEY,
            "A new owner's Grid Management Charge for the year, less what it would pay had it not joined",
            optional=True,
        ),
    ),
)


def check_terms(paper: Workpaper, terms: Sequence[Row], owners: Sequence[Row]) -> None:
    original = {owner["party"]: owner["original"] for owner in owners}
    for row in terms:
        if row["party"] not in original:
            paper.refuse("unknown_id", "not in transmission_owners", row, "party")
        elif original[row["party"]] and row["gmc_increase"]:
            paper.refuse("bad_transition_term", "only a new owner has one", row, "gmc_increase")
        elif not original[row["party"]] and row["cap"]:
            paper.refuse("bad_transition_term", "only an original owner has one", row, "cap")


def transition_amounts(
    paper: Workpaper, owners: Sequence[Row], terms: Mapping[str, Row], grid: Grid, ta: Decimal
) -> dict[str, Decimal]:
    """The yearly transition amount of each owner that serves load. No other owner has one."""
    serving = [owner for owner in owners if owner["load_serving"]]
    caps = _caps(paper, serving, terms)
    shifts = {owner["party"]: _cost_shift(paper, owner, grid, ta) for owner in serving}
    increases = {
        party: paper.step(
            f"{party}: cost increase",
            "shift + gmc_increase",
            _MECHANISM,
            shift=shift,
            gmc_increase=terms.get(party, {}).get("gmc_increase") or 0,
        )
        for party, shift in shifts.items()
        if party not in caps
    }
    benefits = {
        party: paper.step(
            f"{party}: TAC benefit", "max(0, -increase)", f"{_LIMITATION} (R)", increase=increase
        )
        for party, increase in increases.items()
    }
    all_owed = paper.step(
        "owed to new owners",
        "max(0, sum(increases))",
        f"{_MECHANISM} (R)",
        increases=list(increases.values()),
    )
    owed = paper.split("owed to it", f"{_MECHANISM} (R)", all_owed, increases)
    amounts = paper.split("share of what is owed", f"{_MECHANISM} (R)", all_owed, caps)
    effects = {
        party: paper.step(
            f"{party}: net effect", "shift + share", _LIMITATION, shift=shifts[party], share=share
        )
        for party, share in amounts.items()
    }
    burdens, excesses = _limited(paper, effects, caps, benefits)
    section = "Schedule 3, 5.7"
    for party, burden in burdens.items():
        name = f"{party}: transition amount"
        amounts[party] = paper.step(name, "burden - shift", section, burden=burden, shift=shifts[party])
    for party, due in owed.items():
        name = f"{party}: transition amount"
        amounts[party] = paper.step(name, "excess - owed", section, excess=excesses.get(party, 0), owed=due)
    paper.step("all transition amounts", "sum(amounts)", section, amounts=list(amounts.values()))
    return amounts


def _caps(paper: Workpaper, owners: Sequence[Row], terms: Mapping[str, Row]) -> dict[str, Decimal]:
    caps = {}
    for owner in (owner for owner in owners if owner["original"]):
        area = owner["tac_area"].casefold().replace("_", " ").replace("-", " ")
        if cap := terms.get(owner["party"], {}).get("cap") or _CAPS.get(area):
            caps[owner["party"]] = paper.step(f"{owner['party']}: cap", "cap", "Schedule 3, 7(b)", cap=cap)
        else:
            cause = "the tariff has caps for the areas N, EC and S: give this owner's in transition_terms"
            paper.refuse("missing_cap", cause, owner, "tac_area")
    if not any(owner["original"] for owner in owners):
        cause = "no load-serving owner in transmission_owners is marked original, as the transition needs"
        paper.refuse("missing_cap", cause)
    paper.stop_if_refused()
    return caps


def _cost_shift(paper: Workpaper, owner: Row, grid: Grid, ta: Decimal) -> Decimal:
    """What its load pays for existing facilities under the HVAC, less what its own cost."""
    area = grid.areas[owner["tac_area"]]
    return paper.step(
        f"{owner['party']}: cost shift",
        "c(load * (area_existing * ta / area_load + all_existing * (1 - ta) / all_load)) - own_existing",
        f"{_MECHANISM}; Schedule 3, 1.1(d) (R)",
        load=owner["gross_load_mwh"],
        own_existing=owner["existing_hv_trr"],
        area_existing=area.existing,
        area_load=area.load,
        all_existing=grid.whole.existing,
        all_load=grid.whole.load,
        ta=ta,
    )


def _limited(
    paper: Workpaper,
    effects: Mapping[str, Decimal],
    caps: Mapping[str, Decimal],
    benefits: Mapping[str, Decimal],
) -> tuple[Mapping[str, Decimal], Mapping[str, Decimal]]:
    """What each original owner bears in the end, and each new owner's part of the excess over the caps."""
    largest = max(effects.values())
    if not paper.test(
        "burden is shared", "any net effect > 0", f"{money(largest)} > 0", largest > 0, _LIMITATION
    ):
        return effects, {}
    burden = paper.step("combined net effect", "sum(effects)", _LIMITATION, effects=list(effects.values()))
    excess = paper.step(
        "excess over the caps",
        "max(0, burden - sum(caps))",
        _LIMITATION,
        burden=burden,
        caps=list(caps.values()),
    )
    benefit = sum(benefits.values())
    if excess and not benefit:
        cause = (
            f"no new owner has a TAC benefit, so the original owners bear {money(excess)} above their caps"
        )
        paper.warn("cap_exceeded", cause)
        excess = paper.step(
            "excess that new owners can bear", "benefit", f"{_LIMITATION} (R)", benefit=benefit
        )
    elif excess > benefit:
        paper.warn("benefit_exceeded", f"new owners pay {money(excess)} on a TAC benefit of {money(benefit)}")
    borne = paper.step(
        "borne by original owners", "burden - excess", _LIMITATION, burden=burden, excess=excess
    )
    return paper.split("burden", _LIMITATION, borne, caps), paper.split(
        "excess", _LIMITATION, excess, benefits
    )
