"""A document as a Word file. It uses Word's own styles, so that pasted parts take the look of their new home."""

import datetime
import io
import re
from typing import Any

from nicheload.extras import require
from nicheload.report.permit.document import TONES, Cell, Document, Heading, Items, Paragraph, Picture, Table

# In cm.
_PAGE, _MARGIN = (21.0, 29.7), 1.8
_WIDTH = _PAGE[0] - 2 * _MARGIN
# In twentieths of a point. With Word's own, the headers of narrow columns break within words.
_CELL_MARGIN = 45
_LOCALES = {"de": "de-DE", "en": "en-GB"}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_PROPERTY = 255
# A table of no more rows stays on one page.
_SHORT_TABLE = 12
_SMALL = "Table Text"


def as_docx(document: Document) -> bytes:
    writer, buffer = _Writer(document), io.BytesIO()
    for block in document.blocks:
        match block:
            case Heading():
                heading = writer.add(block.text, f"Heading {block.level}")
                heading.paragraph_format.page_break_before = block.new_page or None
            case Paragraph():
                writer.paragraph(block)
            case Items():
                for text in block.texts:
                    writer.add(text, "List Bullet")
            case Table():
                writer.table(block)
            case Picture():
                writer.picture(block)
    writer.file.save(buffer)
    return buffer.getvalue()


def _clean(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


class _Writer:
    def __init__(self, document: Document) -> None:
        self.docx = require("docx", "docx")
        self.file, self.cm, self.pt = self.docx.Document(), self.docx.shared.Cm, self.docx.shared.Pt
        about = self.file.core_properties
        about.title = _clean(": ".join(filter(None, [document.title, document.subtitle])))[:_LONGEST_PROPERTY]
        about.author = about.last_modified_by = _clean(document.author)[:_LONGEST_PROPERTY]
        about.comments, about.language = "", _LOCALES[document.language]
        about.created = about.modified = datetime.datetime.now(datetime.UTC)
        self._set_styles(document.language)
        self._set_page(document)
        self.add(document.title, "Title")
        if document.subtitle:
            self.add(document.subtitle, "Subtitle")

    def _element(self, tag: str, **attributes: str) -> Any:
        named = {self.docx.oxml.ns.qn(f"w:{name}"): value for name, value in attributes.items()}
        return self.docx.oxml.OxmlElement(f"w:{tag}", named)

    def _set_styles(self, language: str) -> None:
        styles = self.file.styles
        for locale in styles.element.xpath("//w:lang"):
            locale.set(self.docx.oxml.ns.qn("w:val"), _LOCALES[language])
        normal = styles["Normal"]
        normal.font.name, normal.font.size, normal.paragraph_format.space_after = "Calibri", self.pt(10.5), self.pt(6)
        styles["Title"].font.size = self.pt(20)
        small = styles.add_style(_SMALL, normal.type)
        small.base_style, small.font.size = normal, self.pt(8)
        small.paragraph_format.space_before = small.paragraph_format.space_after = self.pt(1.5)
        small.paragraph_format.line_spacing = 1
        styles["Footer"].font.size = self.pt(8)
        self._small = small.style_id

    def _set_page(self, document: Document) -> None:
        section = self.file.sections[0]
        section.page_width, section.page_height = map(self.cm, _PAGE)
        section.left_margin = section.right_margin = self.cm(_MARGIN)
        section.top_margin = section.bottom_margin = self.cm(2)
        line = section.footer.paragraphs[0]
        line.add_run(f"{_clean(document.footer)} ·")
        for word, field in zip(document.paging, ("PAGE", "NUMPAGES"), strict=True):
            line.add_run(f" {word} ")
            holder = self._element("fldSimple", instr=field)
            holder.append(line.add_run("1").element)
            line._p.append(holder)

    def add(self, text: str, style: str | None = None) -> Any:
        return self.file.add_paragraph(_clean(text), style)

    def _shade(self, properties: Any, fill: str) -> None:
        properties.append(self._element("shd", val="clear", color="auto", fill=fill))

    def paragraph(self, block: Paragraph) -> None:
        paragraph = self.add(block.text)
        if block.tone:
            paragraph.runs[0].bold = True
            self._shade(paragraph._p.get_or_add_pPr(), TONES[block.tone])

    def picture(self, block: Picture) -> None:
        shape = self.file.add_picture(io.BytesIO(block.png), width=self.cm(_WIDTH))
        shape._inline.docPr.set("descr", _clean(block.caption))
        self.file.paragraphs[-1].paragraph_format.keep_with_next = True
        self.add(block.caption, "Caption")

    def table(self, block: Table) -> None:
        if block.caption:
            self.add(block.caption, "Caption").paragraph_format.keep_with_next = True
        table = self.file.add_table(0, len(block.columns), "Table Grid")
        table.autofit = False
        margins = self._element("tblCellMar")
        margins.extend(self._element(side, w=str(_CELL_MARGIN), type="dxa") for side in ("left", "right"))
        table._tbl.tblPr.insert_element_before(margins, "w:tblLook")
        for column, share in zip(table.columns, block.shares, strict=True):
            column.width = self.cm(_WIDTH * share)
        if block.groups:
            cells, start = self._row(table, header=True), 0
            for title, span in block.groups:
                merged = cells[start].merge(cells[start + span - 1]) if span > 1 else cells[start]
                self._fill(merged, Cell(title), "CENTER", header=True)
                start += span
        sides = ["RIGHT" if column.numeric else "LEFT" for column in block.columns]
        if block.headed:
            for target, column, side in zip(self._row(table, header=True), block.columns, sides, strict=True):
                self._fill(target, Cell(column.title, column.unit), side, header=True)
        rows = block.rows
        for row in rows:
            for target, cell, side in zip(self._row(table), row, sides, strict=True):
                self._fill(target, cell, side, together=len(rows) <= _SHORT_TABLE)
        # Without a paragraph between them, Word joins two tables.
        self.add(block.footnote, _SMALL).paragraph_format.space_after = self.pt(8)

    def _row(self, table: Any, header: bool = False) -> Any:
        row = table.add_row()
        row._tr.get_or_add_trPr().extend(map(self._element, ["cantSplit", *["tblHeader"] * header]))
        return row.cells

    def _fill(self, target: Any, cell: Cell, side: str, header: bool = False, together: bool = False) -> None:
        paragraph = target.paragraphs[0]
        # By its id: finding a style by name for each cell takes most of the time.
        paragraph._p.style = self._small
        paragraph.alignment = self.docx.enum.text.WD_ALIGN_PARAGRAPH[side]
        paragraph.paragraph_format.keep_with_next = header or together or None
        run = paragraph.add_run(_clean(cell.text))
        if header:
            # Smaller, so that its words stay whole in a wide substitute for Calibri too.
            run.bold, run.font.size = True, self.pt(7)
        if cell.aside:
            paragraph.add_run(f"\n{_clean(cell.aside)}").font.size = self.pt(7)
        if header or cell.tone:
            self._shade(target._tc.get_or_add_tcPr(), TONES.get(cell.tone, "F1F6F9"))
