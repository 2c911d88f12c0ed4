"""The metadata with every feature's tables on it. A table joins it as its module is imported."""

from settlement.billing.books import dispute_tables, notice_tables, payment_tables  # noqa: F401
from settlement.billing.books.tables import metadata

__all__ = ["metadata"]
