"""Small .xlsx files, written without a spreadsheet."""
import io
import zipfile


def workbook(sheets, strings=(), prologue=""):
    """An .xlsx file whose sheets have this XML."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", prologue + "<workbook><sheets>" + "".join(
            f'<sheet name="{name}" r:id="r{i}"/>' for i, name in enumerate(sheets))
            + "</sheets></workbook>")
        book.writestr("xl/_rels/workbook.xml.rels", "<Relationships>" + "".join(
            f'<Relationship Id="r{i}" Target="/xl/s{i}.xml"/>' for i in range(len(sheets)))
            + '<Relationship Type="x/sharedStrings" Target="strings.xml"/></Relationships>')
        book.writestr("xl/strings.xml", f"<sst>{''.join(f'<si>{s}</si>' for s in strings)}</sst>")
        for i, xml in enumerate(sheets.values()):
            book.writestr(f"xl/s{i}.xml", f"<worksheet>{xml}</worksheet>")
    return file.getvalue()


def sheet(*lines):
    """Rows of numbers and texts; a tuple is the number of a shared string."""
    def cell(at, held):
        if isinstance(held, tuple):
            return f'<c r="{at}" t="s"><v>{held[0]}</v></c>'
        if isinstance(held, str):
            return f'<c r="{at}" t="inlineStr"><is><t>{held}</t></is></c>'
        return "" if held is None else f'<c r="{at}"><f>1+1</f><v>{held:.17g}</v></c>'
    return "".join(f'<row r="{n}">' + "".join(cell(f"{c}{n}", held)
                                              for c, held in zip("ABCDEF", line)) + "</row>"
                   for n, line in enumerate(lines, 1))
