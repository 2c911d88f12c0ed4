"""The daily charges. Each family of the catalogue has a module of its name here, which defines `FAMILY`."""

from importlib import import_module

from settlement.charges.charge import Family
from settlement.tariff.catalogue import DAILY_FAMILIES

FAMILIES: dict[str, Family] = {name: import_module(f"{__name__}.{name}").FAMILY for name in DAILY_FAMILIES}
