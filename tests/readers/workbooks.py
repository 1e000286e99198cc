"""Small xlsx, ods and xls files, built cell by cell."""

import io
import zipfile

import xlwt

from tests.readers.saving import zipped

HEADER = '<row><c t="inlineStr"><is><t>v</t></is></c><c t="str"><v>k</v></c></row>'
ONE = '<table:table-cell office:value-type="float" office:value="1"/>'


def xlsx_rows(cells):
    return HEADER + "".join(f"<row>{cell}<c><v>1</v></c></row>" for cell in cells)


def xlsx(*sheets, settings="", folder="xl/", prefix="", strings=()):
    """Styles 1 to 5 are h:mm, mm:ss, a clock of the file's own, a date and 0.00."""

    def links(*pairs):
        each = (f'<Relationship Id="{to}" Type="a/{kind}" Target="{to}"/>' for kind, to in pairs)
        return f"<Relationships>{''.join(each)}</Relationships>"

    places = range(len(sheets))
    names = "".join(f'<sheet name="S{k}" r:id="p{k}.xml"/>' for k in places)
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in (0, 20, 45, 170, 14, 2))
    parts = {
        "book.xml": f"<workbook>{settings}<sheets>{names}</sheets></workbook>",
        "look.xml": '<styleSheet><numFmts><numFmt formatCode="h&quot; d &quot;mm" numFmtId="170"/>'
        f"</numFmts><cellXfs>{styles}</cellXfs></styleSheet>",
        "text.xml": f"<sst>{''.join(f'<si><t>{text}</t></si>' for text in strings)}</sst>",
    } | {f"p{k}.xml": f"<worksheet><sheetData>{sheets[k]}</sheetData></worksheet>" for k in places}
    members = {
        folder + name: xml.replace("<", f"<{prefix}").replace(f"<{prefix}/", f"</{prefix}")
        for name, xml in parts.items()
    }
    others = ("styles", "look.xml"), ("sharedStrings", "text.xml")
    members[f"{folder}_rels/book.xml.rels"] = links(
        *others, *(("worksheet", f"p{k}.xml") for k in places)
    )
    members["_rels/.rels"] = links(("officeDocument", f"/{folder}book.xml"))
    return zipped(members | {"[Content_Types].xml": "<Types/>"})


def ods_cell(attributes="", shown=None):
    paragraph = "" if shown is None else f"<text:p>{shown}</text:p>"
    return f"<table:table-cell {attributes}>{paragraph}</table:table-cell>"


def ods_row(cells, repeats=1):
    return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'


def ods_rows(cells):
    header = ods_row(ods_cell(shown="v") + ods_cell(shown="k"))
    return header + "".join(ods_row(cell + ONE) for cell in cells)


def ods(*sheets):
    tables = (
        f'<table:table table:name="S{k}">{rows}</table:table>' for k, rows in enumerate(sheets)
    )
    return zipped({"mimetype": "", "content.xml": f"<document>{''.join(tables)}</document>"})


def xls(*sheets, shown_as="General", change=lambda _: None):
    """Each sheet is its cells by their places."""
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str=shown_as)
    for number, cells in enumerate(sheets):
        sheet = book.add_sheet(f"S{number}")
        for place, value in cells.items():
            sheet.write(*place, value, style)
    change(book)
    book.save(content := io.BytesIO())
    return content.getvalue()


def xls_rows(cells):
    rows = enumerate([("v", "k"), *((cell, 1) for cell in cells)])
    return {(index, place): row[place] for index, row in rows for place in (0, 1)}


def edited(content, old, new):
    """An archive with one text in place of another, in every member."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        texts = {name: archive.read(name).decode() for name in archive.namelist()}
    assert any(old in text for text in texts.values())
    return zipped({name: text.replace(old, new) for name, text in texts.items()})


def workbook(kind, *sheets, hidden=None):
    """Each sheet is rows of numbers and text, with "" for no cell. `hidden` is a sheet's place.

    In Excel's formats the second is "very hidden", which only a macro can undo.
    """
    if kind == "xls":

        def hide(book):
            if hidden is not None:
                book.get_sheet(hidden).visibility = 1 + hidden

        return xls(*map(_by_place, sheets), change=hide)
    if kind == "xlsx":
        content = xlsx(
            *(
                "".join(f"<row>{''.join(map(_in_xlsx, row))}</row>" for row in rows)
                for rows in sheets
            )
        )
        mark = f'state="{"veryHidden" if hidden else "hidden"}"'
    else:
        content = ods(
            *("".join(ods_row("".join(map(_in_ods, row))) for row in rows) for rows in sheets)
        )
        styles = "".join(
            f'<style:style style:name="{shown}"><style:table-properties table:display="{shown}"/>'
            "</style:style>"
            for shown in ("false", "true")
        )
        content = edited(content, "<document>", f"<document>{styles}")
        mark = 'table:style-name="false"'
    return content if hidden is None else edited(content, f'"S{hidden}"', f'"S{hidden}" {mark}')


def _by_place(rows):
    return {(i, j): cell for i, row in enumerate(rows) for j, cell in enumerate(row) if cell != ""}


def _in_xlsx(cell):
    if isinstance(cell, str):
        return f'<c t="str"><v>{cell}</v></c>' if cell else "<c/>"
    return f"<c><v>{cell}</v></c>"


def _in_ods(cell):
    return ods_cell(shown=cell) if isinstance(cell, str) else ods_cell(f'office:value="{cell}"')
