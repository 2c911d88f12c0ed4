"""The rows of the Markdown table that the benchmark prints."""

from dataclasses import dataclass

from benchmarks.processes import Cost

HEADER = "| measure | market | settlement | against | result | target | met |\n|---|---|---|---|---|---|---|"


@dataclass(frozen=True)
class Row:
    """`met` is None where a figure is only reported."""

    measure: str
    market: str
    ours: object
    against: object = ""
    result: str = ""
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        met = {True: "yes", False: "**no**", None: ""}[self.met]
        cells = (self.measure, self.market, self.ours, self.against, self.result, self.target, met)
        return f"| {' | '.join(map(str, cells))} |"


def memory_row(
    measure: str, market: str, cost: Cost, day: Cost | None = None, most_gigabytes: int = 2
) -> Row:
    """A month or a year stands beside the `day` that it should not outgrow."""
    gigabytes = cost.peak_bytes / 1e9
    beside = f", {cost.peak_bytes / day.peak_bytes:.2f}x a day's" if day else ""
    result, target = f"{gigabytes:.2f} GB{beside}", f"under {most_gigabytes} GB"
    return Row(measure, market, cost, day or "", result, target, gigabytes < most_gigabytes)
