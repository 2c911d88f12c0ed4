"""The LMP of each node, from its three components (Appendix C, parts A to D)."""

from collections.abc import Sequence

import polars as pl

from settlement.core.errors import Effect
from settlement.core.fixed import Fixed, p
from settlement.studies.prices.periods import FactorsByPeriod, PricePeriod, check_intervals
from settlement.studies.prices.tables import LARGEST_LOSS_FACTOR, PERIOD
from settlement.studies.workpapers.workpaper import MOST_EXHIBIT_ROWS, Tables, Workpaper


def check(paper: Workpaper, tables: Tables) -> None:
    energy, shadow, losses = (
        tables[name] for name in ("energy_prices", "shadow_prices", "marginal_loss_factors")
    )
    for name in ("nodes", "energy_prices"):
        if tables[name].is_empty():
            paper.refuse("nothing_to_price", f"{name} has no rows")
    check_intervals(paper, energy)
    check_intervals(paper, shadow)
    check_intervals(paper, losses, may_be_empty=True)
    check_intervals(paper, tables["shift_factors"], may_be_empty=True)
    unpriced = shadow.join(energy, PERIOD, "anti", nulls_equal=True)
    paper.refuse_rows("missing_price", "energy_prices has no row for this period", unpriced, "hour")
    cause = "too large for a factor that is 0 at the Reference Bus; from one written as 1 - dL/dG, subtract 1"
    paper.refuse_rows(
        "bad_loss_factor", cause, losses.filter(pl.col("factor").abs() > LARGEST_LOSS_FACTOR), "factor"
    )
    for row in shadow.filter(pl.col("shadow_price") < 0).iter_rows(named=True):
        cause = "the tariff counts a saving as positive; if your source counts it as negative, turn the sign"
        paper.warn("negative_shadow_price", cause, row, "shadow_price", effect=Effect.SUSPECT)


def node_prices(paper: Workpaper, tables: Tables, shown: pl.Expr) -> pl.DataFrame:
    """Prices every node, a period at a time, so that memory holds one period's shift factors."""
    nodes = tables["nodes"].select("node").sort("node").with_row_index("place")
    shifts = FactorsByPeriod(tables["shift_factors"].join(nodes, "node"), ("constraint", "node"))
    losses = FactorsByPeriod(tables["marginal_loss_factors"], ("node",))
    binding = tables["shadow_prices"].filter(pl.col("shadow_price") != 0)
    binding_in: dict[PricePeriod, pl.DataFrame] = binding.partition_by(PERIOD, as_dict=True)
    prices: list[pl.DataFrame] = []
    terms: list[pl.DataFrame] = []
    for energy in tables["energy_prices"].sort(PERIOD).iter_slices(1):
        period = energy.select(PERIOD).row(0)
        flows = _flows(paper, shifts, period, binding_in.get(period, binding.clear()))
        rows = energy.select(*PERIOD, energy="price").join(
            nodes.select("node"), how="cross", maintain_order="right"
        )
        rows = rows.join(
            losses.in_period(period).select("node", mlf="factor"), "node", "left", maintain_order="left"
        )
        prices.append(_priced(rows, flows))
        if sum(map(len, terms)) <= MOST_EXHIBIT_ROWS:
            terms.append(flows.drop("place").filter(shown).sort("node", "constraint"))
    paper.stop_if_refused()
    return _show(
        paper, pl.concat(prices), terms, shown, has_losses=not tables["marginal_loss_factors"].is_empty()
    )


def _flows(
    paper: Workpaper, shifts: FactorsByPeriod, period: PricePeriod, binding: pl.DataFrame
) -> pl.DataFrame:
    factors = shifts.in_period(period, pl.col("constraint").is_in(binding["constraint"].implode()))
    cause = "it binds, but shift_factors has no row for it in this period"
    paper.refuse_rows(
        "missing_shift_factors", cause, binding.join(factors, "constraint", "anti"), "constraint"
    )
    flows = factors.select("constraint", "node", "place", ptdf="factor").join(binding, "constraint")
    product = Fixed.of(flows["ptdf"]) * Fixed.of(flows["shadow_price"])
    return flows.select(*PERIOD, "node", "constraint", "ptdf", "shadow_price", "place").with_columns(
        product=product.to_decimal()
    )


def _priced(rows: pl.DataFrame, flows: pl.DataFrame) -> pl.DataFrame:
    energy = Fixed.of(rows["energy"])
    congestion = p(-Fixed.of(flows["product"]).sum_by(flows["place"], rows.height))
    loss = p(Fixed.of(rows["mlf"]).or_else(0) * energy)
    return rows.with_columns(
        congestion=congestion.to_decimal(),
        loss=loss.to_decimal(),
        lmp=(energy + congestion + loss).to_decimal(),
    )


def _show(
    paper: Workpaper, prices: pl.DataFrame, terms: Sequence[pl.DataFrame], shown: pl.Expr, *, has_losses: bool
) -> pl.DataFrame:
    paper.begin("Nodes")
    paper.exhibit(
        "Congestion by constraint", "product = ptdf * shadow_price", "Appendix C, part C", pl.concat(terms)
    )
    note = "congestion = p(-sum(product)); loss = p(mlf * energy); lmp = energy + congestion + loss"
    columns = (*PERIOD, "node", "energy", "congestion", "mlf", "loss", "lmp")
    paper.exhibit(
        "Node prices", note, "Appendix C, parts A, C and D (R)", prices.filter(shown).select(columns)
    )
    if has_losses:
        for node in prices.filter(pl.col("mlf").is_null())["node"].unique().sort():
            paper.warn(
                "no_loss_factor",
                f"{node} has none in some periods, and is priced without losses there",
                effect=Effect.STAND_IN,
            )
    return prices.drop("mlf")
