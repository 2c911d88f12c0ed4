"""Turns a generated market into a coordinator's: its parties are the customers, under one ISO statement."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from settlement.core.period import Period, Stage
from settlement.engine.options import A_LOOK
from settlement.engine.settling import result_of
from settlement.market.folder import MarketFiles
from settlement.sample.frames import Tables, as_csv, listed
from settlement.tables.calendar import calendar_of
from settlement.tables.selection import with_codes
from settlement.tariff.catalogue import Evidence

NAME = "Sample Scheduling Services"
# Codes that we do not compute: a fee for bids, and a share of bid cost recovery.
_UNCOMPUTED = {"4515": Decimal("9.30"), "6636": Decimal("212.40")}
_BY_FIVE_MINUTES = ("6470", "6475")

Parts = Iterable[tuple[str, Tables]]


def coordinator_parts(parts: Parts) -> Iterator[tuple[str, Tables]]:
    """Makes a coordinator's folders.

    `parts` are a whole market's, its reference first. The statement is what that market would bill.
    """
    with TemporaryDirectory() as whole:
        for part, tables in parts:
            Path(whole, part).mkdir(parents=True)
            for name, frame in tables.items():
                Path(whole, part, f"{name}.csv").write_bytes(as_csv(frame))
            section, _, day = part.partition("/")
            if section == "reference":
                yield part, (reference := _reference(tables))
            elif section == "payments":
                is_customer = pl.col("party").is_in(reference["parties"]["party"].implode())
                yield part, {name: frame.filter(is_customer) for name, frame in tables.items()}
            elif section == "days":
                yield part, tables
                yield _statement(MarketFiles(whole), Period.parse(day), reference["parties"]["party"])


def _reference(tables: Tables) -> Tables:
    is_scope = pl.col("name") == "scope"
    return tables | {
        "parameters": tables["parameters"].with_columns(
            value=pl.when(is_scope).then(pl.lit("coordinator")).otherwise("value")
        ),
        "parties": tables["parties"].filter(pl.col("role").fill_null("sc") == "sc"),
        "issuer": listed("name address contact", [(NAME, "1 Example Way", "billing@example.com")]),
        "bank_accounts": tables["bank_accounts"]
        .filter(invoice_kind="market")
        .with_columns(payee=pl.lit(NAME)),
        "pass_through": listed("code basis", [("6636", "demand_exports")]),
    }


def _statement(market: MarketFiles, day: Period, customers: pl.Series) -> tuple[str, Tables]:
    snapshot = market.snapshot(day)
    codes = [
        c.code for c in snapshot.catalogue.values() if c.code_evidence not in (Evidence.OURS, Evidence.USER)
    ]
    lines = with_codes(result_of(snapshot, A_LOOK).lines, snapshot.catalogue)
    lines = lines.filter("billed", pl.col("code").is_in(codes), pl.col("party").is_in(customers.implode()))
    key = {
        "hour": pl.when(pl.col("resource").is_not_null()).then("hour"),
        "interval": pl.when(pl.col("code").is_in(_BY_FIVE_MINUTES)).then("interval"),
    }
    rows = lines.with_columns(**key).group_by("code", "resource", *key).agg(pl.sum("amount"))
    others = pl.DataFrame([{"code": code, "amount": each} for code, each in _UNCOMPUTED.items()], rows.schema)
    rows = (
        pl.concat([rows, others])
        .sort("code", "resource", *key)
        .select(pl.lit(day.first).alias("day"), pl.all())
    )
    version = calendar_of(snapshot.table).statement_name(day, Stage.PRELIMINARY)
    return f"statements/{version}", {str(day): rows.with_columns(pl.col("amount").to_physical())}
