"""Walking through an XML document."""

import re
from xml.parsers import expat

from csep_scores._core.errors import InputError
from csep_scores._tables.source import Source


class XmlReader:
    """Walks a document, and knows the line that it is on."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = ""
        # The content is UTF-8 by now, whatever its declaration says.
        self.data = re.sub(
            rb"\A(\s*)<\?xml[^>]*>", lambda m: b"\n" * m[0].count(b"\n"), source.data, count=1
        )
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._doctype
        self.parser.CharacterDataHandler = self._characters
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda tag: self.end(tag.rpartition(":")[2])
        try:
            self.parser.Parse(self.data, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise InputError(f"{source.at(error.lineno)}: not valid XML ({cause})") from None

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source.at(self.parser.CurrentLineNumber)}: {cause}")

    def _doctype(self, *_: object) -> None:
        raise self.error("a DOCTYPE is refused, since its entities can expand without bound")

    def _characters(self, text: str) -> None:
        self.text += text

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.text = ""
        self.start(tag.rpartition(":")[2], attributes)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """An element opens."""

    def end(self, tag: str) -> None:
        """An element closes; `text` is its content."""
