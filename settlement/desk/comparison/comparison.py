"""A statement's rows of one month and our lines, put into the same terms."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property

import polars as pl

from settlement.core.period import Period
from settlement.desk.comparison.differences import judged
from settlement.desk.comparison.matching import at_our_detail, blanked, paired
from settlement.desk.ours import UNKNOWN, OurPeriod
from settlement.tables.amounts import ZERO
from settlement.tables.result import LINE_KEY, LINES, MONEY
from settlement.tables.selection import SHARING, Filter, label_of, names_of, parties_in, resources_in
from settlement.tables.snapshot import Snapshot

NO_INPUT = "your input of that day is missing or refused"
_CHARGE, _DAY, _PARTY = pl.col("charge"), pl.col("day"), pl.col("party")
IS_BILLED = pl.col("billed").fill_null(True)
_CENT = pl.lit(Decimal("0.01"), MONEY)
_TERMS = {"day": pl.Date, "charge": pl.String, "label": pl.String, "dated": pl.Date, "reason": pl.String}
# Whose a part of a code's total is: a resource's, a party's, or neither's.
Part = tuple[str | None, str | None]


@dataclass
class CodeTotal:
    """One code on one day, for each resource that its rows name, for each party, and for its other rows."""

    charge: str
    description: str | None
    stated: dict[Part, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    # The statement less our lines of that day.
    differences: dict[Part, Decimal] = field(default_factory=lambda: defaultdict(Decimal))

    @property
    def difference(self) -> Decimal:
        return sum(self.differences.values(), Decimal(0))


class Comparison:
    """`theirs` has the statement's rows, and `lines` ours, each `charge` under one label.

    A row that we cannot check has the `reason`, and our lines that it would cover are dropped. A row's
    `day` is the one to pair it on, and `stated_on` the one that the statement gives.

    With `is_theirs`, the rows are those of the parties in `only`, whether or not they say so. Without
    `whole_month`, a month's charges that the rows lack may be on another day's statement.
    """

    def __init__(
        self,
        rows: pl.DataFrame,
        ours: Sequence[OurPeriod],
        only: Filter,
        *,
        is_theirs: bool = False,
        whole_month: bool = True,
    ) -> None:
        self.ours = {each.period: each for each in ours}
        self.month = self.ours.get(ours[0].period.month)
        snapshots = [each.snapshot for each in ours]
        self.catalogue = {name: charge for each in snapshots for name, charge in each.catalogue.items()}
        self.market_parties = set().union(*map(parties_in, snapshots))
        self.resources = set().union(*map(resources_in, snapshots))
        self.named_parties = set(rows["party"].drop_nulls().unique())
        only.check_parties(self.market_parties | self.named_parties)
        self.parties = parties_of(snapshots, only, rows["party"], is_theirs=is_theirs)
        # A line that the statement lacks is missing from the version of its day.
        self.versions: dict[date, str] = dict(rows.select("day", "version").unique().drop_nulls().rows())
        self._descriptions = {
            **dict(rows.select("charge", "description").drop_nulls().unique(maintain_order=True).rows()),
            **snapshots[-1].other_codes,
        }
        self.theirs, self.lines = self._aligned(rows.drop("description"), whole_month)
        self._pairs: dict[tuple[object, ...], pl.DataFrame] = {}

    def our_side(self, day: date | None, label: str | None) -> OurPeriod:
        """The period that has, or would have, our lines of a charge on a day."""
        if self.month and self.is_monthly(label):
            return self.month
        days = [each for period, each in self.ours.items() if not period.is_month] or [*self.ours.values()]
        return (day and self.ours.get(Period.of_day(day))) or days[0]

    def is_monthly(self, label: str | None) -> bool:
        charge = self.catalogue.get(first_name(label or ""))
        return charge is not None and charge.monthly

    def name(self, label: str) -> tuple[str, str | None]:
        """A label's code and description."""
        charge = self.catalogue.get(first_name(label))
        return (charge.code, charge.description) if charge else (label, self._descriptions.get(label))

    def named(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Adds the `code` and `description` of each row's `charge`."""
        names = [(label, *self.name(label)) for label in rows["charge"].drop_nulls().unique()]
        columns = dict.fromkeys(("charge", "code", "description"), pl.String)
        return rows.join(pl.DataFrame(names, columns, orient="row"), "charge", "left", maintain_order="left")

    @cached_property
    def unchecked(self) -> pl.DataFrame:
        return self.named(self.theirs.drop_nulls("reason"))

    def sides(
        self, day: date | None, labels: Sequence[str], party: str | None, resource: str | None
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The billed rows and our billed lines of some charges. With no party or resource, those of any."""
        key = [IS_BILLED, _CHARGE.is_in(labels), *([] if self.is_monthly(labels[0]) else [_DAY.eq(day)])]
        key += [pl.col(name) == value for name, value in (("party", party), ("resource", resource)) if value]
        return self.theirs.filter(*key), self.lines.filter(*key)

    def pairs(
        self, tolerance: Decimal = Decimal(0), by: Collection[str] = LINE_KEY, charges: Sequence[str] = ()
    ) -> pl.DataFrame:
        """A row for each key of either side, with whether it `differs` by more than is `allowed`.

        `by` names the key columns to compare at, where the statement has more than is wanted. `charges`
        narrows both sides.
        """
        key = tolerance, tuple(by), tuple(charges)
        if key not in self._pairs:
            self._pairs[key] = self._paired(
                tolerance, [name for name in LINE_KEY if name not in by], Filter(charges=charges)
            )
        return self._pairs[key]

    @cached_property
    def totals(self) -> dict[date, dict[str, CodeTotal]]:
        """By day and code. A monthly charge stands under its row's day, with no line of ours against it."""
        found: dict[date, dict[str, CodeTotal]] = defaultdict(dict)

        @cache
        def of(day: date, label: str) -> CodeTotal:
            code, description = self.name(label)
            return found[day].setdefault(code, CodeTotal(label, description))

        key, amount, is_shared = ("charge", "party", "resource"), pl.sum("amount"), len(self.parties) != 1
        stated = self.theirs.lazy().filter(IS_BILLED).group_by("stated_on", *key).agg(amount)
        ours = self.lines.lazy().filter("billed").group_by("day", *key).agg(amount)
        monthly = [*filter(self.is_monthly, self.lines["charge"].unique())] if self.month else []
        for day, label, party, resource, dollars in stated.collect().rows():
            code, part = of(day, label), (resource, party if is_shared and not resource else None)
            code.stated[part] += dollars
            code.differences[part] += dollars
        for day, label, party, resource, dollars in ours.filter(~_CHARGE.is_in(monthly)).collect().rows():
            code, part = of(day, label), (resource, None)
            if not resource or part not in code.stated:
                part = (None, party if (None, party) in code.stated else None)
            code.differences[part] -= dollars
        return found

    def _aligned(self, rows: pl.DataFrame, whole_month: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
        codes = rows.select("day", "charge").unique().rows()
        labels = {text: label_of(text, self.catalogue) for _, text in codes if text}
        # Charges that the statement gives under one code are compared as one.
        shared = {
            name: label for label in labels.values() if SHARING in label for name in label.split(SHARING)
        }
        labels = {text: shared.get(label, label) for text, label in labels.items()}
        monthly = self.month.lines if self.month else LINES.to_frame()
        if not whole_month:
            stated = [name for text in labels for name in names_of(text, self.catalogue)]
            monthly = monthly.filter(_CHARGE.is_in(stated))
        daily = (each.lines for period, each in self.ours.items() if not period.is_month)
        lines = pl.concat([*daily, monthly], rechunk=True)
        lines = lines.with_columns(_CHARGE.replace(shared)) if shared else lines

        terms, dated_as_ours = [], set(monthly["day"])
        for day, text in codes:
            label = labels.get(text)
            # A monthly charge may stand under any day of its month.
            is_undated = self.month and self.is_monthly(label) and day not in dated_as_ours
            terms.append(
                (day, text, label, None if is_undated else day, text and self._reason(day, text, label))
            )
        known = pl.DataFrame(terms, _TERMS, orient="row")
        theirs = rows.join(known, ["day", "charge"], "left", nulls_equal=True, maintain_order="left")
        theirs = theirs.with_columns(stated_on="day", day="dated", charge="label").drop("dated", "label")

        unchecked = known.filter(pl.col("reason") != UNKNOWN).select(day="dated", charge="label")
        if unchecked["charge"].is_in(lines["charge"].unique().implode()).any():
            undated = unchecked.filter(_DAY.is_null())["charge"].implode()
            lines = lines.filter(~_CHARGE.is_in(undated)).join(unchecked, on=["day", "charge"], how="anti")
        has_others = set(self.parties) != self.market_parties | self.named_parties
        own = Filter(self.parties if has_others else ())
        return own.apply(self._with_parties(theirs), {}), own.apply(lines, {})

    def _reason(self, day: date | None, text: str, label: str | None) -> str | None:
        ours = self.our_side(day, label)
        if ours.period.is_month and not ours.is_settled:
            return f"it is settled by the month, and the input of {ours.period} is not all in"
        return ours.why_unchecked(text) or (None if ours.is_settled else NO_INPUT)

    def _with_parties(self, theirs: pl.DataFrame) -> pl.DataFrame:
        """A row that names no party is its resource's party's, or else the only party's."""
        if len(self.market_parties) > 1 and theirs["party"].has_nulls() and theirs["resource"].count():
            theirs = theirs.join(
                owners(self.ours.values()), ["day", "resource"], "left", maintain_order="left"
            )
            theirs = theirs.with_columns(pl.coalesce("party", "owner")).drop("owner")
        return (
            theirs.with_columns(_PARTY.fill_null(pl.lit(self.parties[0])))
            if len(self.parties) == 1
            else theirs
        )

    def _paired(self, tolerance: Decimal, unwanted: Sequence[str], only: Filter) -> pl.DataFrame:
        theirs, lines = (only.apply(side, self.catalogue) for side in (self.theirs, self.lines))
        theirs = theirs.filter(pl.col("reason").is_null())
        if "charge" in unwanted:
            theirs = theirs.filter(IS_BILLED)
        theirs = blanked(at_our_detail(theirs, lines, self.catalogue), unwanted)
        if not lines["billed"].all():
            # A statement need not show what it does not bill.
            lines = lines.filter(pl.col("billed") | _CHARGE.is_in(theirs["charge"].unique().implode()))
        ours = self.ours.values()
        shares = {name for each in ours for name, charge in each.charges.items() if charge.pool}
        # A participant's share is rounded alone, and the ISO's among all parties.
        rounded_apart = [name for name, charge in self.catalogue.items() if charge.rounded_by_five_minutes]
        rounded_apart += [] if all(each.snapshot.parameters.whole_market for each in ours) else shares
        slack = pl.when(_CHARGE.is_in(rounded_apart)).then(_CENT).otherwise(ZERO)
        pairs = judged(paired(theirs, blanked(lines.with_columns(slack=slack), unwanted)), shares)
        version = (
            _DAY.replace_strict(self.versions, default=None, return_dtype=pl.String)
            if self.versions
            else None
        )
        pairs = pairs.with_columns(pl.coalesce("version", version), pl.col("slack").fill_null(slack))
        allowed = pl.max_horizontal(pl.lit(tolerance, MONEY), "slack")
        return self.named(pairs.with_columns(allowed=allowed, differs=pl.col("difference").abs() > allowed))


def first_name(label: str) -> str:
    """The name of a label's charge, or of the first of those that share its code."""
    return label.partition(SHARING)[0]


def parties_of(
    snapshots: Sequence[Snapshot], only: Filter, on_rows: pl.Series | None = None, *, is_theirs: bool = False
) -> list[str]:
    """The parties whose bill a statement is. `on_rows` is its column of parties."""
    named = set[str]() if on_rows is None else set(on_rows.drop_nulls().unique())
    parameters, everyone = snapshots[0].parameters, set[str]().union(*map(parties_in, snapshots))
    if only.parties and (is_theirs or parameters.whole_market):
        return sorted(only.parties)
    if len(named) == 1 and on_rows is not None and (parameters.whole_market or not on_rows.has_nulls()):
        return sorted(named)
    if parameters.whole_market or snapshots[0].table("issuer").height:
        return sorted(everyone | named)
    # A participant may list others only because it trades with them.
    tables = (each.table(name) for each in snapshots for name in ("resources", "crrs", "virtual_awards"))
    return sorted(named.union(*(table["party"].unique() for table in tables)) or everyone)


def owners(ours: Iterable[OurPeriod]) -> pl.DataFrame:
    """Each resource's party on each day, as `owner`."""
    found: Mapping[tuple[date, str], str] = {
        (each.period.first, resource): party
        for each in sorted(ours, key=lambda each: not each.period.is_month)
        for resource, party in each.snapshot.table("resources").select("resource", "party").rows()
    }
    schema = {"day": pl.Date, "resource": pl.String, "owner": pl.String}
    return pl.DataFrame([(*key, party) for key, party in found.items()], schema, orient="row")
