"""From bytes to text, in the encoding that the user names, the file marks or its letters fit."""

from __future__ import annotations

import codecs
import re
from collections import Counter
from collections.abc import Iterator

from ..messages import InputError, Message, examples
from .raw import ImportJob

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = "windows-1252"
_LEGACY = (_WINDOWS, "cp850", "macintosh")
_USUAL = "áéíóúñãõâêôçàüèÁÉÍÓÚÑÃÕÂÊÔÇÀÜºª°"
_PLAUSIBLE = _USUAL + "äëïöîûìòùßøåæœÄËÏÖÎÛÈÌÒÙØÅÆŒ¿¡´’‘“”–—…€£·¹²³«»±©®\u00a0"
_STRAY = re.compile("[\udc80-\udcff]")
_AS_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode(_WINDOWS, "ignore") or chr(byte) for byte in range(128, 256)
}


def wide_encoding(start: bytes) -> str | None:
    """The kind of UTF-16 or UTF-32 that a file's first bytes show, if any."""
    for mark, encoding in _MARKED:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:2000:2], start[1:2000:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.02 * len(letters):
            return encoding
    return None


def known_encoding(name: str, file: str) -> str:
    """The name, if it is that of a text encoding."""
    try:
        b"a".decode(name, "ignore")
        if not re.search("escape|idna|punycode|undefined", codecs.lookup(name).name):
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(
        "unknown-encoding",
        "{file}: there is no encoding “{encoding}”. Try utf-8, windows-1252, cp850 or utf-16.",
        file=file,
        encoding=name,
    )


def decoded(pieces: Iterator[bytes], job: ImportJob) -> Iterator[str]:
    """The text of a stream, piece by piece."""
    piece = next(pieces, b"")
    decoder = Decoder(job, piece)
    for following in pieces:
        yield decoder.decode(piece)
        piece = following
    yield decoder.decode(piece, final=True).rstrip("\x1a\x00")
    decoder.finish()


def odd_letters(text: str) -> int | None:
    """Where a text read in a Western code page looks as if it were in another, if it does."""
    foreign = re.findall(r"[^\x00-\x7f]", text)
    strange = [letter for letter in foreign if letter not in _PLAUSIBLE]
    if run := re.search(r"[^\x00-\x7f]{4}", text):
        return run.start()
    return text.index(strange[0]) if len(strange) > 0.05 * len(foreign) else None


def doubtful_encoding(file: str, encoding: str | None, text: str, place: int) -> Message:
    """The warning that shows the word at a place of a text whose encoding was guessed."""
    around = text[max(place - 20, 0) : place], text[place : place + 20]
    word = re.split(r'[\s,;|"]', around[0])[-1] + re.split(r'[\r\n\t,;|"]', around[1])[0]
    return Message(
        "doubtful-encoding",
        "{file}: the encoding is uncertain and was taken to be {encoding}. If {example} "
        "looks wrong, choose another (the setting “encoding”).",
        file=file,
        encoding=encoding,
        example=examples([word.strip()]),
    )


class Decoder:
    """Decodes a file piece by piece. The choice waits for the first letter beyond ASCII."""

    def __init__(self, job: ImportJob, start: bytes = b"") -> None:
        self._job = job
        stated = job.settings.encoding
        self.encoding = known_encoding(stated, job.name) if stated else wide_encoding(start)
        self._strict = self.encoding is not None
        if start.startswith(codecs.BOM_UTF8) and not stated:
            self.encoding = "utf-8"
        self._decoder: codecs.IncrementalDecoder | None = None
        self._lines = 1
        self._warned = False

    def consider(self, content: bytes, final: bool = False) -> None:
        """Choose the encoding from some of the file's bytes, unless it is chosen already."""
        if self.encoding is None and not content.isascii():
            self.encoding = self._guess(content, final)

    def decode(self, content: bytes, final: bool = False) -> str:
        """The text of the next piece."""
        self.consider(content, final)
        if self.encoding is None:
            return content.decode("ascii")
        if self._decoder is None:
            errors = "strict" if self._strict else "surrogateescape"
            self._decoder = codecs.getincrementaldecoder(self.encoding)(errors)
        try:
            text = self._decoder.decode(content, final)
        except UnicodeError as error:
            before = content[: getattr(error, "start", 0)].decode(self.encoding, "ignore")
            raise InputError(
                "wrong-encoding",
                "{file} is not valid {encoding} at line {line:,}. Choose another encoding (the "
                "setting “encoding”), or save the file again as UTF-8.",
                file=self._job.name,
                encoding=self.encoding,
                line=self._lines + before.count("\n"),
            ) from None
        if self._strict:
            self._lines += text.count("\n")
        elif not text.isascii():
            try:
                text.encode()  # far quicker than a search for the bytes that did not decode
            except UnicodeEncodeError as stray:
                text = text.translate(_AS_WINDOWS)
                self._doubt(text, stray.start)
        return text

    def finish(self) -> None:
        """Record the encoding used."""
        self._job.reading["encoding"] = self.encoding or "utf-8"

    def _guess(self, content: bytes, final: bool) -> str:
        text = codecs.getincrementaldecoder("utf-8")("surrogateescape").decode(content, final)
        invalid = len(_STRAY.findall(text))
        valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
        if valid >= invalid:
            return "utf-8"
        high = Counter(content.translate(None, bytes(range(128))))

        def share(encoding: str, letters: str) -> float:
            fitting = letters.encode(encoding, "ignore")
            return sum(count for byte, count in high.items() if byte in fitting) / high.total()

        def fit(encoding: str) -> float:
            # A capital or a sign in the middle of a word gives a wrong code page away.
            sample = content[:500_000].decode(encoding, "replace")
            odd = len(re.findall(r"[a-z][À-ÖØ-Þ\u00a0¡-¿‚-›][a-z]", sample)) / high.total()
            return share(encoding, _USUAL) + share(encoding, _PLAUSIBLE) - min(odd, 1)

        best = max(_LEGACY, key=fit)
        if share(_WINDOWS, _PLAUSIBLE) > 0.95 and fit(_WINDOWS) > 0.9:
            best = _WINDOWS
        text = content.decode(best, "replace")
        odd = odd_letters(text)
        if odd is not None or best != _WINDOWS:
            first = re.search(r"[^\x00-\x7f]", text)
            self._doubt(text, odd or (first.start() if first else 0), best)
        return best

    def _doubt(self, text: str, place: int, encoding: str | None = None) -> None:
        if not self._warned:
            self._warned = True
            warning = doubtful_encoding(self._job.name, encoding or self.encoding, text, place)
            self._job.warnings.append(warning)
