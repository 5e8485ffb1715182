"""Writes workbooks for tests. A sheet is a list of rows, and None is an empty cell."""

import datetime
import zipfile
from xml.sax.saxutils import escape, quoteattr


def _xlsx(path, sheets):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def _xls(path, sheets):
    import xlwt

    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                if isinstance(cell, datetime.date):
                    sheet.write(i, j, cell, dated)
                elif cell in ("#DIV/0!", "#N/A"):
                    sheet.row(i).set_cell_error(j, cell.replace("#N/A", "#N/A!"))
                elif cell is not None:
                    sheet.write(i, j, cell)
    book.save(path)


def _ods_cell(cell):
    if cell is None:
        return "<table:table-cell/>"
    if isinstance(cell, bool):
        kind = f'"boolean" office:boolean-value="{str(cell).lower()}"'
    elif isinstance(cell, datetime.date):
        kind = f'"date" office:date-value="{cell.isoformat()}"'
    elif not isinstance(cell, str):
        kind = f'"float" office:value="{cell}"'
    elif cell.startswith("#"):  # as LibreOffice saves an error
        kind = '"string" office:string-value=""'
    else:
        kind = '"string"'
    text = f"<text:p>{escape(str(cell))}</text:p>"
    return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"


def _ods(path, sheets):
    """The XML is written here, since odfpy has no wheel."""
    # LibreOffice fills a formatted sheet up with empty cells.
    filling = (
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    tables = ""
    for name, rows in sheets.items():
        lines = ("".join(map(_ods_cell, row or [None])) for row in rows)
        body = "".join(f"<table:table-row>{line}</table:table-row>" for line in lines)
        tables += f"<table:table table:name={quoteattr(name)}>{body}{filling}</table:table>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "manifest")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {spaces}/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>{tables}"
            "</office:spreadsheet></office:body></office:document-content>",
            zipfile.ZIP_DEFLATED,
        )


def write_workbook(path, **sheets):
    """Write the format that the path ends in, and return the path as text."""
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets)
    return str(path)
