"""Whom a document is for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Customer:
    """A row of `parties`."""

    party: str
    name: str
    customer_number: str | None = None
    address: str | None = None
