"""An invoice's data (SABP 5): all that its PDF shows, and the JSON that stands beside it."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from decimal import Decimal
from typing import Any

from settlement.core.clock import PACIFIC
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.rounding import cents, dollars
from settlement.render.customer import ISO, Customer, Issuer
from settlement.tariff.payments_calendar import PAYMENT_TIME

ROUNDING = "rounding"
ROUNDING_ALLOCATION = "rounding.allocation"
# These stand on invoices but on no statement.
ROUNDING_CHARGES = (ROUNDING, ROUNDING_ALLOCATION)
# In the order in which a party's invoices are numbered.
KINDS = ("market", "gmc", "ferc_fee", "refund")
_FORMAT = 1


@dataclass(frozen=True)
class BankAccount:
    """A row of `bank_accounts`: where a kind of invoice is paid."""

    payee: str
    bank: str
    account: str
    routing: str | None = None
    instructions: str | None = None

    @classmethod
    def of_row(cls, row: Mapping[str, Any]) -> "BankAccount":
        return cls(*(row[field.name] for field in fields(cls)))


@dataclass(frozen=True)
class InvoiceRow:
    charge: str
    code: str
    description: str
    # What this invoice bills: the latest statements, less `invoiced_before_cents`.
    amount_cents: int
    invoiced_before_cents: int = 0
    # A GMC component's billing determinant and rate, as on the latest statement (SABP 3.2.1).
    volume: Decimal | None = None
    rate: Decimal | None = None


@dataclass(frozen=True)
class SectionRow:
    charge: str
    code: str
    description: str
    # What was billed for the section's periods before it.
    previous_cents: int
    # What it bills for each of them, where that is not zero.
    net_by_period: Mapping[Period, int]

    @property
    def net_cents(self) -> int:
        return sum(self.net_by_period.values())


@dataclass(frozen=True)
class InvoiceSection:
    """A bill period of a weekly invoice: consecutive days at one stage, or a month."""

    period: Period
    stage: Stage
    # The statements' names, such as T+9B.
    versions: tuple[str, ...]
    rows: tuple[SectionRow, ...]


@dataclass(frozen=True)
class Invoice:
    """A weekly invoice has `sections` in place of `month` and `stage`. Its `rows` add them up by charge."""

    number: int
    kind: str
    month: Period | None
    stage: Stage | None
    date: dt.date
    payment_date: dt.date
    customer: Customer
    bank_account: BankAccount | None
    rows: tuple[InvoiceRow, ...]
    comments: tuple[str, ...] = ()
    # Whom to contact with inquiries (SABP Appendix I).
    contact: str | None = None
    sections: tuple[InvoiceSection, ...] = ()
    issuer: Issuer = ISO
    # Of a coordinator's: how much of the total is its own charges. The rest it owes the ISO.
    own_cents: int = 0

    @property
    def total_cents(self) -> int:
        return sum(row.amount_cents for row in self.rows)

    @property
    def cents_by_charge(self) -> dict[str, int]:
        return {row.charge: row.amount_cents for row in self.rows}

    @property
    def position(self) -> tuple[str, int]:
        """Where it comes among the invoices that are numbered together."""
        return self.customer.party, KINDS.index(self.kind)

    def to_json(self) -> str:
        """Numbers are strings, so that no reader turns them into floats.

        A key that a later release added is left out while empty, so that older invoices keep their bytes.
        """
        of_coordinator = {"issuer": asdict(self.issuer), "own_charges": dollars(self.own_cents)}
        data = {
            "format": _FORMAT,
            "number": self.number,
            "kind": self.kind,
            "month": self.month,
            "stage": self.stage,
            "date": self.date,
            "payment_date": self.payment_date,
            "payment_time": dt.datetime.combine(self.payment_date, PAYMENT_TIME, PACIFIC).isoformat(),
            **asdict(self.customer),
            "bank_account": self.bank_account and asdict(self.bank_account),
            **({"contact": self.contact} if self.contact else {}),
            **(of_coordinator if self.issuer != ISO else {}),
            "comments": self.comments,
            **({"sections": [_section_data(section) for section in self.sections]} if self.sections else {}),
            "rows": [_row_data(row) for row in self.rows],
            "total": dollars(self.total_cents),
        }
        return json.dumps(data, default=str, indent=2, ensure_ascii=False) + "\n"

    @classmethod
    def from_json(cls, text: str | bytes) -> "Invoice":
        data = json.loads(text)
        if data["format"] != _FORMAT:
            raise SettlementError(f"invoice {data['number']} was written by a later release: upgrade")
        return cls(
            number=data["number"],
            kind=data["kind"],
            month=data["month"] and Period.parse(data["month"]),
            stage=data["stage"] and Stage(data["stage"]),
            date=dt.date.fromisoformat(data["date"]),
            payment_date=dt.date.fromisoformat(data["payment_date"]),
            customer=Customer(data["party"], data["name"], data["customer_number"], data["address"]),
            bank_account=data["bank_account"] and BankAccount(**data["bank_account"]),
            rows=tuple(map(_read_row, data["rows"])),
            comments=tuple(data["comments"]),
            contact=data.get("contact"),
            sections=tuple(map(_read_section, data.get("sections", ()))),
            issuer=Issuer(**data["issuer"]) if "issuer" in data else ISO,
            own_cents=cents(Decimal(data.get("own_charges", 0))),
        )


def _row_data(row: InvoiceRow) -> dict[str, Any]:
    return {
        "charge": row.charge,
        "code": row.code,
        "description": row.description,
        "volume": row.volume,
        "rate": row.rate,
        "invoiced_before": dollars(row.invoiced_before_cents),
        "amount": dollars(row.amount_cents),
    }


def _read_row(data: dict[str, Any]) -> InvoiceRow:
    return InvoiceRow(
        charge=data["charge"],
        code=data["code"],
        description=data["description"],
        amount_cents=cents(Decimal(data["amount"])),
        invoiced_before_cents=cents(Decimal(data["invoiced_before"])),
        volume=data["volume"] and Decimal(data["volume"]),
        rate=data["rate"] and Decimal(data["rate"]),
    )


def _section_data(section: InvoiceSection) -> dict[str, Any]:
    rows = [
        {
            "charge": row.charge,
            "code": row.code,
            "description": row.description,
            "previous": str(dollars(row.previous_cents)),
            "current": str(dollars(row.previous_cents + row.net_cents)),
            "net": str(dollars(row.net_cents)),
            "net_by_period": {str(period): str(dollars(net)) for period, net in row.net_by_period.items()},
        }
        for row in section.rows
    ]
    net = dollars(sum(row.net_cents for row in section.rows))
    return {
        "period": section.period,
        "stage": section.stage,
        "versions": section.versions,
        "rows": rows,
        "net": net,
    }


def _read_section(data: dict[str, Any]) -> InvoiceSection:
    period = Period.parse_range(data["period"])
    parts = {str(part): part for part in period.parts}
    rows = (
        SectionRow(
            *(row["charge"], row["code"], row["description"], cents(Decimal(row["previous"]))),
            {parts[part]: cents(Decimal(net)) for part, net in row["net_by_period"].items()},
        )
        for row in data["rows"]
    )
    return InvoiceSection(period, Stage(data["stage"]), tuple(data["versions"]), tuple(rows))
