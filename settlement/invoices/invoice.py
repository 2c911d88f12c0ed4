"""An invoice's data (SABP 5): all that its PDF shows, and the JSON that stands beside it."""

import datetime as dt
import json
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from settlement.core.clock import PACIFIC
from settlement.core.errors import SettlementError
from settlement.core.period import Period, Stage
from settlement.core.rounding import cents, dollars
from settlement.render.customer import Customer
from settlement.tariff.payments_calendar import PAYMENT_TIME

ROUNDING = "rounding"
ROUNDING_ALLOCATION = "rounding.allocation"
# These stand on invoices but on no statement.
ROUNDING_CHARGES = (ROUNDING, ROUNDING_ALLOCATION)
_FORMAT = 1


@dataclass(frozen=True)
class BankAccount:
    """A row of `bank_accounts`: where a kind of invoice is paid."""

    payee: str
    bank: str
    account: str
    routing: str | None = None
    instructions: str | None = None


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
class Invoice:
    number: int
    kind: str
    month: Period
    stage: Stage
    date: dt.date
    payment_date: dt.date
    customer: Customer
    bank_account: BankAccount | None
    rows: tuple[InvoiceRow, ...]
    comments: tuple[str, ...] = ()

    @property
    def total_cents(self) -> int:
        return sum(row.amount_cents for row in self.rows)

    def to_json(self) -> str:
        """Numbers are strings, so that no reader turns them into floats."""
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
            "comments": self.comments,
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
            month=Period.parse(data["month"]),
            stage=Stage(data["stage"]),
            date=dt.date.fromisoformat(data["date"]),
            payment_date=dt.date.fromisoformat(data["payment_date"]),
            customer=Customer(data["party"], data["name"], data["customer_number"], data["address"]),
            bank_account=data["bank_account"] and BankAccount(**data["bank_account"]),
            rows=tuple(map(_read_row, data["rows"])),
            comments=tuple(data["comments"]),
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
