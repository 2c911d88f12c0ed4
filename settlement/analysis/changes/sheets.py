"""A comparison as the sheets of a workbook."""

from collections.abc import Sequence

from settlement.analysis.changes.comparison import Comparison
from settlement.analysis.changes.lines import ROUTES
from settlement.render.workbook import Chart, Sheet

ROUTES_IN_WORDS = (
    "A positive change is more due to the ISO. It is the sum of `own`, from the party's own input; `prices`,",
    "from prices, rates and parameters; and `allocated`, its share of pools and of unaccounted for energy.",
)


def comparison_sheets(found: Comparison, title: Sequence[str]) -> list[Sheet]:
    notes = [*title, found.verdict, *ROUTES_IN_WORDS]
    is_cut = found.lines.height < found.changed_lines
    cut = [f"The largest {found.lines.height:,} of {found.changed_lines:,} changed lines"] if is_cut else []
    return [
        Sheet("By party", found.by_party, notes, Chart("Change by party, in dollars", "party", ROUTES)),
        Sheet("By charge", found.by_charge),
        Sheet("Lines", found.lines, cut),
        Sheet("Input", found.inputs),
    ]
