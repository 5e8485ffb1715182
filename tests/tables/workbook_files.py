"""Writes workbooks for tests. A sheet is a list of rows, and None is an empty cell."""

import datetime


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
    from odf.namespaces import OFFICENS
    from odf.table import TableCell
    from odf.text import P

    if cell is None:
        return TableCell()
    if isinstance(cell, bool):
        made = TableCell(valuetype="boolean", booleanvalue=str(cell).lower())
    elif isinstance(cell, datetime.date):
        made = TableCell(valuetype="date", datevalue=cell.isoformat())
    elif not isinstance(cell, str):
        made = TableCell(valuetype="float", value=cell)
    else:
        made = TableCell(valuetype="string")
        if cell.startswith("#"):  # as LibreOffice saves an error
            made.attributes[OFFICENS, "string-value"] = ""
    made.addElement(P(text=str(cell)))
    return made


def _ods(path, sheets):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow

    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(table := Table(name=name))
        for row in rows:
            table.addElement(line := TableRow())
            for cell in row or [None]:
                line.addElement(_ods_cell(cell))
        # LibreOffice fills a formatted sheet up with empty cells.
        table.addElement(rest := TableRow(numberrowsrepeated=1_048_000))
        rest.addElement(TableCell(numbercolumnsrepeated=1024))
    book.save(str(path))


def write_workbook(path, **sheets):
    """Write the format that the path ends in, and return the path as text."""
    {".xlsx": _xlsx, ".xls": _xls, ".ods": _ods}[path.suffix](path, sheets)
    return str(path)
