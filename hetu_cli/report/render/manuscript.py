"""The subgroup table as Markdown and as LaTeX. A user's label is always text, never markup."""

import re
from collections.abc import Iterator

from hetu_cli.report.tables.model import Column, Table
from hetu_cli.report.tables.subgroups import manuscript_table, subgroup_tables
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
    tables = map(manuscript_table, subgroup_tables(report))
    return "\n".join("\n".join(_markdown_lines(table)) + "\n" for table in tables)


def latex(report: Report) -> str:
    lines = [r"% Needs \usepackage{booktabs} and \usepackage{graphicx}."]
    for table in map(manuscript_table, subgroup_tables(report)):
        for start in range(0, len(table.rows), ROWS_ON_A_PAGE):
            lines += _latex_lines(table, start)
    return "\n".join(lines) + "\n"


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$^@#]", r"\\\g<0>", printable(text).strip())


def _markdown_lines(table: Table) -> Iterator[str]:
    count, rows = len(table.columns), [[_markdown_text(str(each)) for each in table.columns]]
    for row in table.rows:
        label, *rest = (_markdown_text(str(c)) for c in [*row.cells, *filter(None, [row.remark])])
        rows.append([f"**{label}**" if row.kind == "heading" else f"&emsp;{label}", *rest])
    widths = [max(len(row[k]) for row in rows if len(row) == count) for k in range(count)]

    def line(row: list[str]) -> str:
        cells = zip([*row, *[""] * (count - len(row))], widths, strict=True)
        padded = [cell.rjust(w) if k else cell.ljust(w) for k, (cell, w) in enumerate(cells)]
        return f"| {' | '.join(padded)} |"

    yield from [f"**{_markdown_text(table.title)}**", "", line(rows[0])]
    yield line([":" + "-" * (widths[0] - 1), *("-" * (width - 1) + ":" for width in widths[1:])])
    yield from map(line, rows[1:])
    yield from ["", _markdown_text(table.note)]


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in printable(text))
    return re.sub(r"-(?=-)", "-{}", escaped)


def _latex_number(text: str) -> str:
    """With a minus sign where a hyphen would be set."""
    return re.sub(r"(?<!\w)-(?=\d)", "$-$", _latex_text(text))


def _latex_lines(table: Table, start: int) -> Iterator[str]:
    """One float. It shrinks to the width of the text if it must."""
    count, stop = len(table.columns), start + ROWS_ON_A_PAGE
    yield r"\begin{table}[htbp]"
    yield r"\centering"
    yield rf"\caption{{{_latex_text(table.title)}{' (continued)' if start else ''}}}"
    yield r"\smallskip"
    yield r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
    folds = any(len(str(row.cells[0])) > LONGEST_LABEL for row in table.rows)
    yield rf"\begin{{tabular}}{{{'p{5cm}' if folds else 'l'}{'r' * (count - 1)}}}"
    yield r"\toprule"
    yield " & ".join(map(_latex_header, table.columns)) + r" \\"
    yield r"\midrule"
    for row in table.rows[start:stop]:
        label, *rest = map(str, row.cells)
        label = _latex_text(label)
        label = rf"\textbf{{{label}}}" if row.kind == "heading" else rf"\quad {label}"
        label = (r"\raggedright\hangindent=2em " if folds else "") + label
        cells = list(map(_latex_number, rest))
        if row.remark:
            cells = [
                rf"\multicolumn{{{count - 1}}}{{p{{0.8\linewidth}}}}{{{_latex_text(row.remark)}}}"
            ]
        yield " & ".join([label, *cells]) + r" \\"
    yield r"\bottomrule"
    yield r"\end{tabular}}"
    if stop >= len(table.rows):
        yield rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {_latex_text(table.note)}}}"
    yield r"\end{table}"


def _latex_header(column: Column) -> str:
    """On two lines, to keep the table narrow."""
    name, rest = _latex_text(column.header), _latex_text(column.detail)
    return (
        rf"\shortstack[r]{{{name}\\{rest}}}" if rest and len(name) > 1 else _latex_text(str(column))
    )
