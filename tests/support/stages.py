"""A model of the stages of one month, with no books: it says which steps must be refused, and what is billed.

Each step returns whether the product must allow it.
"""

from dataclasses import dataclass

from settlement.core.period import Period, Stage

STAGES = PRELIMINARY, FINAL, RERUN = Stage.PRELIMINARY, Stage.FINAL, Stage.RERUN


@dataclass(eq=False)
class Version:
    period: Period
    stage: Stage
    # A day's meter readings, or the versions of a month's days.
    input: object
    published: bool = False


class Stages:
    def __init__(self, month, weekly=False):
        self.month, self.weekly = Period.parse(month), weekly
        self.meters = dict.fromkeys(self.month.each_day, (12, 12))
        self.versions = {period: [] for period in self.month.parts}
        # By the month: the versions of each stage's invoices. By the week: each period's last billed version.
        self.billed = {}

    def ranked(self, period):
        return sorted(self.versions[period], key=lambda each: STAGES.index(each.stage))

    def latest(self, period, stage):
        versions = self.ranked(period) if self.weekly else self.versions[period]
        stages = (FINAL, RERUN) if stage is RERUN else (stage,)
        return next((each for each in reversed(versions) if each.stage in stages), None)

    def days(self, stage):
        return [self.latest(day, stage) for day in self.month.each_day]

    def is_overtaken(self, version):
        later = STAGES[STAGES.index(version.stage) + 1 :]
        return any(each.published and each.stage in later for each in self.versions[version.period])

    def is_whole(self, version):
        return not version.period.is_month or version.input == self.days(version.stage)

    def is_frozen(self, period, stage):
        version = self.latest(period, stage)
        if version is None or stage is RERUN:
            return False
        return version.published or (self.is_overtaken(version) and self.is_whole(version))

    def run(self, period, stage):
        if stage is RERUN and not self.latest(period, FINAL):
            return False
        for day in period.each_day if period.is_month else ():
            self.run(day, stage)
        given = self.days(stage) if period.is_month else self.meters[period]
        last = self.latest(period, stage)
        if self.is_frozen(period, stage):
            return last.input == given
        if not last or last.input != given or (period.is_month and last.stage is not stage):
            self.versions[period].append(Version(period, stage, given))
        return True

    def complete(self, period, stage):
        own = self.latest(period, stage)
        if own and period.is_month:
            return [*own.input, own] if own.input == self.days(stage) else []
        return [own] if own else []

    def publish(self, period, stage):
        versions = self.complete(period, stage)
        if not any(each.stage is stage for each in versions):
            return bool(versions) and all(each.published for each in versions)
        for each in versions:
            each.published = True
        return True

    def invoice_month(self, stage):
        if stage is FINAL and RERUN in self.billed and FINAL not in self.billed:
            return True
        if stage is PRELIMINARY and self.billed and stage not in self.billed:
            return False
        versions = self.complete(self.month, stage)
        if versions in self.billed.values():
            return True
        if not any(each.stage is stage for each in versions):
            return False
        finals = [self.latest(part, FINAL) for part in self.month.parts] if stage is RERUN else []
        for each in [*versions, *filter(self.is_whole, finals)]:
            each.published = True
        self.billed[stage] = versions
        return True

    def invoice_week(self, has_come):
        """Bills what is due, and says whether anything was. `has_come` tells it of a period and a stage."""
        due = [each for period in self.versions for each in self._due(period, has_come)]
        days = [day for each in due if each.period.is_month for day in each.input]
        for each in [*due, *(day for day in days if not self.is_overtaken(day))]:
            each.published = True
        self.billed |= {each.period: each for each in due}
        return bool(due)

    def _due(self, period, has_come):
        ranked = self.ranked(period)
        unbilled = ranked[ranked.index(self.billed[period]) + 1 :] if period in self.billed else ranked
        return [
            each
            for each in unbilled
            if (each.stage is RERUN or each is self.latest(period, each.stage))
            and has_come(period, FINAL if each.stage is RERUN else each.stage)
            and self.is_whole(each)
        ]
