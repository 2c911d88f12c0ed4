"""The tariff's figures for rate making."""

from settlement.tariff.datafiles import read_toml

_FIGURES = read_toml("rate_making.toml")
THREE_PART = _FIGURES["three_part"]
EIGHT_PART = _FIGURES["eight_part"]
ACCESS = _FIGURES["access"]
