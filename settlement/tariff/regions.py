"""The ancillary service regions of the current rules, and which of them hold a resource."""

# Every resource is in it, so every award needs its price.
SYSTEM_REGION = "AS_CAISO_EXP"

_REGIONS_OF_ZONE = {
    "NP15": ("AS_CAISO", "AS_NP26", "AS_NP15"),
    "ZP26": ("AS_CAISO", "AS_NP26", "AS_SP15"),
    "SP15": ("AS_CAISO", "AS_SP26", "AS_SP15"),
}
ZONES = tuple(_REGIONS_OF_ZONE)


def regions_of(zone: str, *, intertie: bool) -> list[str]:
    """The regions that hold a resource. Each has an expanded twin, and an intertie is in the twins only."""
    inner = _REGIONS_OF_ZONE[zone]
    return [*(f"{region}_EXP" for region in inner), *(() if intertie else inner)]


REGIONS = tuple(sorted({region for zone in ZONES for region in regions_of(zone, intertie=False)}))
