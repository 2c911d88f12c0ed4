"""A notice's data: all that its PDF shows, and the JSON that stands beside it."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field

import msgspec

from settlement.billing.documents.keys import NoticeKind, party_folder
from settlement.core.errors import SettlementError
from settlement.render.customer import ISO, Customer, Issuer
from settlement.storage.keys import segment, sha256

_FORMAT = 1


@dataclass(frozen=True)
class NoticeTable:
    heading: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    # How many columns, from the left, hold text. The rest hold numbers.
    texts: int = 1


@dataclass(frozen=True)
class Notice:
    """A party gets one notice of a kind on a topic, however often the step is repeated."""

    kind: NoticeKind
    # Ends the files' names, such as a dispute's number.
    topic: str
    date: dt.date
    # None for a notice that is posted for all parties.
    customer: Customer | None
    _: KW_ONLY
    title: str
    section: str
    # One sentence, which listings show too.
    summary: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[NoticeTable] = ()
    # The text of further files, by their suffixes.
    attachments: Mapping[str, str] = field(default_factory=dict)
    issuer: Issuer = ISO

    @property
    def party(self) -> str | None:
        return self.customer.party if self.customer else None

    @property
    def stem(self) -> str:
        if self.party is None:
            return f"published/{self.kind}/{segment(self.topic)}"
        return f"{party_folder(self.party)}/notices/{self.kind}-{segment(self.topic)}"

    @property
    def suffixes(self) -> tuple[str, ...]:
        return ".json", ".pdf", *self.attachments

    def to_json(self) -> str:
        data = {"format": _FORMAT, **asdict(self)}
        if self.issuer == ISO:
            del data["issuer"]
        return json.dumps(data, default=str, indent=2, ensure_ascii=False) + "\n"

    @classmethod
    def from_json(cls, text: str) -> "Notice":
        data = json.loads(text)
        if data["format"] != _FORMAT:
            raise SettlementError("a notice was written by a later release: upgrade")
        return msgspec.convert(data, cls)


def content_mark(content: object) -> str:
    """A short hash to end a topic with, so that changed content makes a new notice."""
    return sha256(json.dumps(content, default=str).encode())[:8]
