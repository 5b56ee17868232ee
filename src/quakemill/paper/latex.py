"""Any text as LaTeX, and the report's tables as booktabs."""

import re
import unicodedata
from typing import Any, NamedTuple

import lxml.html

_SYMBOLS = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\texttt{\char34}", "`": r"\textasciigrave{}"},
    **{"[": "{[}", "*": "{*}"},  # at the start of a row, they would belong to the line break before it
    **{"−": "$-$", "–": "--", "×": r"$\times$", "²": "$^2$", "±": r"$\pm$", "°": r"$^\circ$"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}", "\u0131": r"\i{}"},
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)


def _character(character: str) -> str:
    if character in _SYMBOLS or " " <= character <= "~":
        return _SYMBOLS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}]"  # pdfLaTeX's fonts do not have it


def as_latex(text: object) -> str:
    """Return LaTeX that prints ``text`` as it is, on one line, and needs no package."""
    plain = " ".join(unicodedata.normalize("NFC", str(text)).split())
    return "{}".join("".join(map(_character, part)) for part in re.split(r"(?<=-)(?=-)|(?<=')(?=')", plain))


class Table(NamedTuple):
    name: str
    caption: str
    tabular: str


def tables_of(page: str, footnote: str = "") -> list[Table]:
    """Return each table of a report that has an id and a label, with ``footnote`` below it."""
    tables: Any = lxml.html.fromstring(page).xpath("//table[@id and @aria-label]")
    return [Table(table.get("id"), as_latex(table.get("aria-label")), _tabular(table, footnote)) for table in tables]


def figures_of(page: str) -> dict[str, str]:
    """Return the caption of each figure of a report, by its name."""
    figures: Any = lxml.html.fromstring(page).xpath("//figure")
    return {figure.get("data-name"): figure.find("figcaption").text_content() for figure in figures}


def _tabular(table: Any, footnote: str) -> str:
    for line_break in table.iter("br"):
        line_break.tail = " "
    head, *body = table.iter("tr")
    columns = ["l" if place == 0 or "text" in cell.classes else "r" for place, cell in enumerate(head)]
    rows = [" & ".join(as_latex(cell.text_content()) for cell in row) + r" \\" for row in (head, *body)]
    lines = [rf"\begin{{tabular}}{{{''.join(columns)}}}", r"\toprule", rows[0], r"\midrule", *rows[1:], r"\bottomrule"]
    if footnote:
        lines.append(rf"\multicolumn{{{len(columns)}}}{{l}}{{\footnotesize {as_latex(footnote)}}} \\")
    return "\n".join([*lines, r"\end{tabular}", ""])
