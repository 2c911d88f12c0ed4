"""Generated markets, and changes to them."""

import shutil

import polars as pl

from settlement.core.period import Period
from settlement.market.folder import MarketFiles
from settlement.sample.market import write_sample

# Columns that tie a row to a party. A participant keeps the rows that name it in any.
_PARTY_COLUMNS = ("party", "seller", "buyer")
_PUBLIC = ("parties", "transmission_owners")
_WHOLE_MARKET_ONLY = ("area_losses", "area_flows")


def sample_day(folder, day, **sizes):
    write_sample(folder, Period.parse(day), **{"resources": 14, "parties": 3} | sizes)
    return snapshot_of(folder, day)


def snapshot_of(folder, period, **overrides):
    return MarketFiles(str(folder)).snapshot(Period.parse(period), overrides)


def as_text(file):
    return pl.read_csv(file, infer_schema=False)


def alone(market, party, folder, published):
    """The market as `party` knows it: its own rows, public data, and the tables that `published` gives."""
    shutil.copytree(market, folder)
    own = as_text(market / "reference/resources.csv").filter(pl.col("party") == party)["resource"].implode()
    for file in folder.rglob("*.csv"):
        rows = as_text(file)
        mine = [pl.col(name) == party for name in _PARTY_COLUMNS if name in rows]
        if file.stem in _WHOLE_MARKET_ONLY:
            file.unlink()
        elif "resource" in rows and file.stem != "resources":
            rows.filter(pl.col("resource").is_in(own)).write_csv(file)
        elif mine and file.stem not in _PUBLIC:
            rows.filter(pl.any_horizontal(mine)).write_csv(file)
    parameters = folder / "reference/parameters.csv"
    rows = [as_text(parameters).filter(pl.col("name") != "scope")] if parameters.exists() else []
    scope = pl.DataFrame({"name": ["scope"], "value": ["participant"]})
    pl.concat([*rows, scope], how="diagonal").write_csv(parameters)
    for result in published:
        place = folder / ("months" if result.period.is_month else "days") / str(result.period)
        for name in ("allocations", "published_prices"):
            if getattr(result, name).height:
                getattr(result, name).write_csv(place / f"{name}.csv")
    return folder


def with_parameters(text, **defaults):
    """A table of parameters in CSV, with a last row for each default that it does not name."""
    lines = (text or "name,value").strip().splitlines()
    padding = "," * (lines[0].count(",") - 1)
    named = {line.partition(",")[0] for line in lines}
    return (
        "\n".join([*lines, *(f"{n},{value}{padding}" for n, value in defaults.items() if n not in named)])
        + "\n"
    )
