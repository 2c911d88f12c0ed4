"""XML, streamed through expat, so that no document is ever held as a tree."""

import re
from xml.parsers import expat

from settlement.reading import limits
from settlement.tables.problems import past_limit, unreadable

# What may stand before a file's first character: blanks, a byte order mark, and the zeros of wide characters.
PADDING = re.compile(rb"[\s\0\xef\xbb\xbf\xfe\xff]*+")


def is_xml(data: bytes) -> bool:
    return PADDING.sub(b"", data[:200], 1).startswith(b"<")


class XmlReader:
    """Streams a document.

    A subclass is told of each element by its name without a prefix. `path` has those that are open.
    """

    def __init__(self, file: str) -> None:
        self.file = file
        self.path: list[str] = []
        self._texts: list[str] = []
        self._parser = expat.ParserCreate()

    def opened(self, name: str, attributes: dict[str, str]) -> None:
        """Called at an element's start."""

    def closed(self, name: str, text: str) -> None:
        """Called at an element's end, with the text after its last child."""

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def read(self, data: bytes) -> None:
        """Parses it all. Raises InputError for XML that is damaged or too deep, or has a DOCTYPE."""
        parser = self._parser
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.StartElementHandler = self._start
        parser.CharacterDataHandler = self._texts.append
        parser.EndElementHandler = self._end
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            cause = f"its XML is damaged: {expat.ErrorString(error.code)}"
            raise unreadable(self.file, cause, error.lineno) from None
        except (LookupError, ValueError):
            raise unreadable(self.file, "its XML has an encoding or a value that cannot be read") from None

    def _doctype(self, *_: object) -> None:
        # Entities can be declared nowhere else, so nothing can expand or be fetched.
        raise unreadable(self.file, "it has a DOCTYPE: is it a web page, saved in place of the download?")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if len(self.path) >= limits.XML_DEPTH:
            raise past_limit(self.file, "levels of XML", limits.XML_DEPTH, self.line)
        self._texts.clear()
        self.opened(name, attributes)
        self.path.append(name)

    def _end(self, _: str) -> None:
        self.closed(self.path.pop(), "".join(self._texts))
        self._texts.clear()
