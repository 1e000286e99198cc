"""The subgroup table as Markdown and as LaTeX. A user's label is always text, never markup."""

import re
from collections.abc import Iterator

from hetu_cli.report.tables.model import Sheet
from hetu_cli.report.tables.subgroups import manuscript_sheet, subgroup_tables
from hetu_cli.report.text.numbers import printable
from hetu_cli.results.reports import Report

ROWS_ON_A_PAGE = 40
LONGEST_LABEL = 28  # beyond it, labels fold

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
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
    "−": "$-$",
}


def markdown(report: Report) -> str:
    sheets = map(manuscript_sheet, subgroup_tables(report))
    return "\n".join("\n".join(_markdown_lines(sheet)) + "\n" for sheet in sheets)


def latex(report: Report) -> str:
    lines = [r"% Needs \usepackage{booktabs} and \usepackage{graphicx}."]
    for sheet in map(manuscript_sheet, subgroup_tables(report)):
        for start in range(0, len(sheet.rows), ROWS_ON_A_PAGE):
            lines += _latex_lines(sheet, start)
    return "\n".join(lines) + "\n"


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$^@#]", r"\\\g<0>", printable(text).strip())


def _markdown_lines(sheet: Sheet) -> Iterator[str]:
    count = len(sheet.headers)
    rows = [[_markdown_text(cell) for cell in row] for row in [sheet.headers, *sheet.rows]]
    for place, row in enumerate(rows[1:]):
        row[0] = f"**{row[0]}**" if place in sheet.headings else f"&emsp;{row[0]}"
    widths = [max(len(row[k]) for row in rows if len(row) == count) for k in range(count)]

    def line(row: list[str]) -> str:
        cells = zip([*row, *[""] * (count - len(row))], widths, strict=True)
        padded = [cell.rjust(w) if k else cell.ljust(w) for k, (cell, w) in enumerate(cells)]
        return f"| {' | '.join(padded)} |"

    yield from [f"**{_markdown_text(sheet.title)}**", "", line(rows[0])]
    yield line([":" + "-" * (widths[0] - 1), *("-" * (width - 1) + ":" for width in widths[1:])])
    yield from map(line, rows[1:])
    yield from ["", _markdown_text(sheet.note)]


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in printable(text))
    return re.sub(r"-(?=-)", "-{}", escaped)


def _latex_number(text: str) -> str:
    """With a minus sign where a hyphen would be set."""
    return re.sub(r"(?<!\w)-(?=\d)", "$-$", _latex_text(text))


def _latex_lines(sheet: Sheet, start: int) -> Iterator[str]:
    """One float. It shrinks to the width of the text if it must."""
    count, stop = len(sheet.headers), start + ROWS_ON_A_PAGE
    yield r"\begin{table}[htbp]"
    yield r"\centering"
    yield rf"\caption{{{_latex_text(sheet.title)}{' (continued)' * bool(start)}}}"
    yield r"\smallskip"
    yield r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
    folds = any(len(row[0]) > LONGEST_LABEL for row in sheet.rows)
    yield rf"\begin{{tabular}}{{{'p{5cm}' if folds else 'l'}{'r' * (count - 1)}}}"
    yield r"\toprule"
    yield " & ".join(map(_latex_header, sheet.headers)) + r" \\"
    yield r"\midrule"
    for place, (label, *rest) in enumerate(sheet.rows[start:stop], start):
        label = _latex_text(label)
        label = rf"\textbf{{{label}}}" if place in sheet.headings else rf"\quad {label}"
        label = r"\raggedright\hangindent=2em " * folds + label
        cells = list(map(_latex_number, rest))
        if len(rest) < count - 1:
            cells = [
                rf"\multicolumn{{{count - 1}}}{{p{{0.8\linewidth}}}}{{{_latex_text(rest[0])}}}"
            ]
        yield " & ".join([label, *cells]) + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}}"
    if stop >= len(sheet.rows):
        yield rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_latex_text(sheet.note)}}}"
    yield r"\end{table}"


def _latex_header(text: str) -> str:
    """On two lines where it ends in brackets, to keep the table narrow."""
    name, bracket, rest = _latex_text(text).partition(" (")
    return (
        rf"\shortstack[r]{{{name}\\({rest}}}"
        if bracket and len(name) > 1
        else name + bracket + rest
    )
