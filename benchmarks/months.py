"""The measures of a month and a year. Those that keep books run once, on SQLite and a folder."""

import shutil
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.markets import CURRENT, DAYS, Setting
from benchmarks.processes import BenchmarkError, Cost, best_of, in_all, settlement
from benchmarks.release import VERSION, released, sample
from benchmarks.table import Row, memory_row

_STAGE = ("--stage", "preliminary")
_YEAR_SECONDS = 600


def ten(setting: Setting) -> Iterator[Row]:
    """`calculate` of a month of 10 resources against the release: with nothing cached, and then again."""
    period = DAYS[CURRENT][:7]
    market = sample(setting, period, 10, 2)
    # A month prints only its own lines. Its range prints the days'.
    for name, asked in (("a month", period), ("its days", f"{period}-01..{period}-31")):
        outputs = [setting.scratch(f"{side}.csv") for side in ("cold", "warm", "released")]
        cold, warm, theirs = (settlement("calculate", market, asked, output=output) for output in outputs)
        rounds = []
        for _ in range(setting.repeats):
            cache = setting.scratch("ten-cache")
            commands = (replace(cold, cache=cache), replace(warm, cache=cache), released(setting, theirs))
            rounds.append([command.run() for command in commands])
        if len({output.read_bytes() for output in outputs}) > 1:
            raise BenchmarkError(f"the lines of {asked} differ, with the cache or from those of {VERSION}")
        first, again, before = map(best_of, zip(*rounds, strict=True))
        for when, cost, least, aim in (("nothing cached", first, 2, 5), ("nothing changed", again, 3, 10)):
            gain, measure = before.seconds / cost.seconds, f"`calculate` of {name}, {when}, against {VERSION}"
            result, target = f"{gain:.1f}x faster, same lines", f"{least}x faster; the aim is {aim}x"
            yield Row(measure, f"{CURRENT}, 10 resources", cost, before, result, target, gain >= least)


def month(setting: Setting) -> Iterator[Row]:
    """A month run, published and invoiced, and its peak memory."""
    for era in setting.eras:
        period, market, home = DAYS[era][:7], setting.scratch("market"), setting.scratch("home")
        setting.sample(market, period)
        steps = {
            "run": settlement("run", market, period, *_STAGE, home=home).run(),
            "publish": settlement("publish", period, *_STAGE, home=home).run(),
            "invoice": settlement("invoice", period, *_STAGE, home=home).run(),
        }
        whole = in_all(steps.values())
        result = ", ".join(f"{step} {cost.seconds:.1f} s" for step, cost in steps.items())
        yield Row("A month run, published and invoiced", era, whole, result=result)
        yield memory_row(
            "Peak memory of a month's `run` against a day's", era, steps["run"], _day(setting, era)
        )
        yield memory_row(
            "Peak memory of `publish` and `invoice`", era, in_all([steps["publish"], steps["invoice"]])
        )


def year(setting: Setting) -> Iterator[Row]:
    """A year run and committed, with one `run` for each month, and its peak memory."""
    for era in setting.eras:
        market, home, costs = setting.scratch("market"), setting.scratch("home"), []
        for number in range(1, 13):
            period = f"{DAYS[era][:4]}-{number:02}"
            setting.sample(market, period)
            costs.append(settlement("run", market, period, *_STAGE, home=home).run())
            # A year of days would fill several gigabytes.
            shutil.rmtree(market / "days")
        whole = in_all(costs)
        result, met = f"{whole.seconds / 60:.1f} minutes", whole.seconds <= _YEAR_SECONDS
        yield Row(
            "A year run and committed", era, whole, "", result, "the aim is 10 minutes on two cores", met
        )
        yield memory_row("Peak memory of a year's `run` against a day's", era, whole, _day(setting, era))


def _day(setting: Setting, era: str) -> Cost:
    day = setting.day(era)
    return settlement("run", day.folder, day.day, *_STAGE, home=setting.scratch("home")).run()
