"""The encoding of a text file: Unicode, or the code page of an older program."""

from __future__ import annotations

import codecs
import io
import re
from itertools import islice

# A legacy encoding is chosen from the first lines that are not ASCII.
ENCODING_LINES = 200
ENCODING_BYTES = 100_000
# A listing may have too little text for a detector. Its usual words then give its code page away.
TELLTALE_WORDS = {
    "cp1250": r"\bkč\b|\bzł\b|částka|čiastka|plnění|wartość|wypłat",
    "cp1251": "сумма|дата|убыт|выплат",
    "cp932": "金額|日付|事故|損害|保険|支払|発生|年月日",
    "gb18030": "金额|日期|赔款|赔付|损失|出险",
    "cp950": "金額|日期|賠款|理賠|損失",
    "cp949": "금액|일자|날짜|보험|사고|손해",
}
# A run of bytes beyond ASCII, or a word of Japanese, whose second bytes may be ASCII.
NOT_LATIN = re.compile(rb"[\x81-\x9f\xa1-\xff]{4}|(?<![a-zA-Z])(?:[\x81-\x9f][\x40-\xfc]){3}")
# Signs of cp1250, as they look in cp1252, where no Western language would put them.
CENTRAL_EUROPEAN = re.compile(
    r"[a-zó][³¹¿¾º][a-z]"  # Polish ł, ą and ż, Slovak ľ and Romanian ş, inside a word
    r"|[a-z]ê[a-z]?œ|œæ|[øè][áí]|[áí][øèì]|ìn[íá]"  # Polish ść, and Czech ř, č or ě by á or í
    r"|[a-z]õ(?!e)"  # Hungarian ő
)


def find_encoding(content: bytes) -> str:
    """The name of the text's encoding, from its byte order mark or else from its bytes."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    # In UTF-16, every second byte of Latin text is zero.
    start = content[:2000]
    even_zeros, odd_zeros = start[0::2].count(0), start[1::2].count(0)
    if abs(odd_zeros - even_zeros) > len(start) / 4:
        return "utf-16-le" if odd_zeros > even_zeros else "utf-16-be"
    # It is UTF-8, perhaps damaged, if most of the characters beyond ASCII are valid.
    text = content.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    if not invalid or len(text) - len(text.encode("ascii", "ignore")) > 2 * invalid:
        return "utf-8-sig"
    return _legacy_encoding(content)


def _legacy_encoding(content: bytes) -> str:
    """The code page of a text that is not Unicode."""
    beyond_ascii = (line for line in io.BytesIO(content) if not line.isascii())
    lines = b"".join(islice(beyond_ascii, ENCODING_LINES))[:ENCODING_BYTES]
    hits = {
        page: len(re.findall(telltales, lines.decode(page, "replace").lower()))
        for page, telltales in TELLTALE_WORDS.items()
    }
    if any(hits.values()):
        return max(hits, key=hits.__getitem__)
    # Latin text has its accents one or two at a time, and detectors go astray on so little.
    if not NOT_LATIN.search(lines):
        # The byte for é gives away the code pages of DOS and the old Mac.
        if older := re.search(rb"[a-zA-Z]([\x82\x8e])", lines):
            return "cp850" if older[1] == b"\x82" else "mac-roman"
        return "cp1250" if CENTRAL_EUROPEAN.search(lines.decode("cp1252", "replace")) else "cp1252"
    from charset_normalizer import from_bytes

    guess = from_bytes(lines, cp_isolation=["cp1252", "cp1253", "cp1256", *TELLTALE_WORDS]).best()
    return guess.encoding if guess else "cp1252"
