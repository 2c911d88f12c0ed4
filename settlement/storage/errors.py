"""What a location refuses, apart from a failing server or disk."""

from settlement.core.errors import SettlementError


class MissingObjectError(SettlementError):
    def __init__(self, uri: str) -> None:
        super().__init__(uri)
        self.uri = uri

    def __str__(self) -> str:
        return f"{self.uri} does not exist"


class FileTooLargeError(SettlementError):
    """Raised before the object is read."""
