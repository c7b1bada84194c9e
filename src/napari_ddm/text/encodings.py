"""The text of a file that does not say how it is encoded."""

import codecs
import json
import re
import sys

# Windows' code pages for Japanese, Chinese (two) and Korean.
_EAST_ASIAN = ("cp932", "gb18030", "cp950", "cp949")
# Western languages have a letter with an accent here and there, and seldom three in a row.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81-\x89\x8b\x8d\x8f\x90\x98\x9b\x9d][\x40-\xff]")


def decoded(data: bytes) -> tuple[str, str]:
    """Return the text, and the 8-bit code page that it was taken to be in; "" for Unicode."""
    try:
        # Not final, since a DOS end mark may follow the last whole character.
        decoder = codecs.getincrementaldecoder(_unicode_encoding(data))()
        return decoder.decode(data, final=b"\0" not in data[:400]), ""
    except UnicodeError:
        page = _code_page(data)
        return data.decode(page, "replace"), page


def _unicode_encoding(data: bytes) -> str:
    """Return the form of Unicode by its byte-order mark, or else by where its zeros lie."""
    named, head = json.detect_encoding(data), data[:400]
    # The first sign alone, which `json` looks at, hides UTF-16 if it is a τ.
    if named == "utf-8" and head.rstrip(b"\0").count(0) > len(head) / 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return named


def _code_page(data: bytes) -> str:
    # Excel for Mac's plain CSV is the one with bare carriage returns.
    if b"\r" in data and b"\n" not in data and re.search(rb"[\x80-\x9f]", data):
        return "mac-roman"
    # On Windows it is in the computer's own code page, unless it came from abroad.
    if (own := _own_page()) != "cp1252" or not _NOT_WESTERN.search(data):
        return own
    upper = re.sub(rb"[\x00-\x7f\xa8\xb0\xb5\xb8]", b"", data)
    if min(upper, default=0) >= 0xC0 and 2 * sum(byte >= 0xE0 for byte in upper) > len(upper):
        return "cp1251"  # only letters of Cyrillic, mostly small ones
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=list(_EAST_ASIAN)).best()
    return best.encoding if best else own


def _own_page() -> str:
    if sys.platform != "win32":
        return "cp1252"
    import locale

    return "cp1252" if (page := locale.getencoding()) in ("utf-8", "cp65001") else page
