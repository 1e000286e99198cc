"""Tables as LaTeX. A user's label is always text, never markup."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence

from hetu_cli.report.tables.model import Cell, Row, Table, spanners, text_of

LINES_ON_A_PAGE = 38
LONGEST_LABEL = 28  # beyond it, labels fold

_GREEK = {
    letter: rf"$\{name.lower() if letter.islower() else name.title()}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")]
} | dict(zip("οΑΒΕΖΗΙΚΜΝΟΡΤΧ", "oABEZHIKMNOPTX", strict=True))
_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | _GREEK
_ESCAPES |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "[": "{[}",  # after \\, a bracket or a star would be read as its argument
    "]": "{]}",
    "*": "{*}",
    "†": r"\dag{}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "≠": r"$\neq$",
    "≈": r"$\approx$",
    "−": "$-$",
    "ς": r"$\varsigma$",
}
# pdflatex sets Latin letters, but for a few, and common punctuation. Some need T1 fonts.
_NEEDS_UNICODE = re.compile("[^\0-\u017e–—‘’“”…€‰•™]|[ĦħĸĿŀŉŦŧ]")
_NEEDS_T1 = re.compile("[«»ÐðÞþĄąĘęĮįŲųĐđŊŋ]")


def latex(tables: Sequence[Table]) -> bytes:
    body = "\n".join(line for table in tables for line in _floats(table))
    needs = r"\usepackage{booktabs} and \usepackage{graphicx}"
    if _NEEDS_UNICODE.search(body):
        needs += ", and XeLaTeX or LuaLaTeX with a Unicode font that has the labels' script"
    elif _NEEDS_T1.search(body):
        needs += r", and \usepackage[T1]{fontenc}"
    return f"% Needs {needs}.\n{body}\n".encode()


def _text(cell: Cell) -> str:
    text = unicodedata.normalize("NFC", text_of(cell, minus="−"))
    return re.sub(r"-(?=-)", "-{}", "".join(_ESCAPES.get(each, each) for each in text))


def _floats(table: Table) -> Iterator[str]:
    """As many as it takes for none to outgrow a page."""
    pages: list[list[Row]] = [[]]
    used = len(table.note) // 85
    for row in table.rows:
        lines = max(len(textwrap.wrap(text_of(row.cells[0]), LONGEST_LABEL)), 1)
        if pages[-1] and used + lines + row.is_bold > LINES_ON_A_PAGE:
            pages.append([])
            used = len(table.note) // 85
        pages[-1].append(row)
        used += lines
    for place, rows in enumerate(pages):
        yield from [r"\begin{table}[htbp]", r"\centering"]
        yield from [r"\addtocounter{table}{-1}"] if place else []
        yield rf"\caption{{{_text(table.title)}{' (continued)' if place else ''}}}"
        yield r"\smallskip\setlength{\tabcolsep}{4pt}"
        yield r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
        yield from _tabular(table, rows)
        if rows is pages[-1]:
            yield rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_text(table.note)}}}"
        yield r"\end{table}"


def _tabular(table: Table, rows: list[Row]) -> Iterator[str]:
    count = len(table.columns)
    folds = any(len(text_of(row.cells[0])) > LONGEST_LABEL for row in table.rows)
    yield rf"\begin{{tabular}}{{{'p{5.5cm}' if folds else 'l'}{'r' * (count - 1)}}}"
    yield r"\toprule"
    cells, rules, start = [], "", 1
    for text, covers in spanners(table.columns):
        cells.append(rf"\multicolumn{{{covers}}}{{{'c' if covers > 1 else 'r'}}}{{{_text(text)}}}")
        if text and covers > 1:
            rules += rf"\cmidrule(lr){{{start}-{start + covers - 1}}}"
        start += covers
    if cells:
        yield " & ".join(cells) + rf" \\ {rules}"
    yield " & ".join(_text(column.header) for column in table.columns) + r" \\"
    yield r"\midrule"
    for row in rows:
        label, *cells = map(_text, row.cells)
        label = (
            rf"\textbf{{{label}}}"
            if row.is_bold
            else rf"\quad {label}"
            if row.kind == "level"
            else label
        )
        if spare := count - len(row.cells):
            cells.append(rf"\multicolumn{{{spare}}}{{l}}{{\emph{{{_text(row.remark)}}}}}")
        yield (
            " & ".join([rf"\raggedright\hangindent=2em {label}" if folds else label, *cells])
            + r" \\"
        )
    yield from [r"\bottomrule", r"\end{tabular}}"]
