"""Text in any encoding, with any line ends, as UTF-8."""

import codecs
import io
import re
from itertools import islice

from hetcp._utils.wording import option
from hetcp.io._reading import Reading

BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def as_utf8(content: bytes, reading: Reading) -> bytes:
    """UTF-8 without a byte-order mark, with lines that end in \\n or \\r\\n."""
    encoding = reading.encoding or _guess_encoding(content, reading)
    if encoding is not None:
        try:
            content = content.decode(encoding, "strict" if reading.encoding else "replace").encode()
        except (UnicodeError, LookupError) as error:
            raise ValueError(
                f"the file does not read as {encoding} ({error}); set {option('encoding')}"
            ) from None
    content = content.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a")
    if b"\0" in content:
        line = content.count(b"\n", 0, content.index(b"\0")) + 1
        raise ValueError(
            f"line {line} has a NUL byte, so this is not plain text; hetcp reads CSV, TSV, xlsx, parquet, "
            ".npy, .RData and .rds"
        )
    if b"\r" in content and content.count(b"\r") != content.count(b"\r\n"):
        content = re.sub(rb"\r+\n|\r", b"\n", content)
    return content


def _guess_encoding(content: bytes, reading: Reading) -> str | None:
    """None for UTF-8."""
    if marked := next((name for bom, name in BOMS.items() if content.startswith(bom)), None):
        return marked
    even, odd = content[0:400:2], content[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0) * 5:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0) * 5:
        return "utf-16-be"
    if content.isascii() or b"\0" in content or _decodes(content, "utf-8"):
        return None
    foreign = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 200))[: 2**16]
    as_utf8 = foreign.decode(errors="replace")
    if sum(not c.isascii() for c in as_utf8) >= 2 * as_utf8.count("\ufffd") and as_utf8.count("\ufffd") <= 2:
        reading.notes.append("The text is UTF-8 but for stray bytes, which are shown as \ufffd.")
        return "utf-8"
    encoding = "cp1252"
    # Western text has single accents; a short sample gives a detector too little to tell that.
    if re.search(rb"[\x80-\xff]{3}", foreign) or not _decodes(content, encoding):
        from charset_normalizer import from_bytes

        pages = ["cp1251", "cp1250", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
        matches = [match.encoding for match in from_bytes(foreign, cp_isolation=["cp1252", *pages])]
        # Short Cyrillic words also decode in other pages, but there they lack orderly capitals.
        words = re.findall(r"[^\x00-\x7f]+", foreign.decode("cp1251", "replace"))
        if all(re.fullmatch("[А-ЯЁ]?[а-яё]*", word) for word in words) and any(map(str.istitle, words)):
            matches = [name for name in matches if name in ("cp1251", "cp1253")] + ["cp1251"]
        encoding = next(name for name in [*matches, "cp1252", "latin-1"] if _decodes(content, name))
    reading.notes.append(
        f"The text is not UTF-8, and is read as {encoding}; set {option('encoding')} if names look wrong."
    )
    return encoding


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True
