"""A document as a Word file, in Word's own styles so that it takes on a protocol's look."""

import io
from datetime import UTC, datetime
from typing import Any

import docx
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Cm, Pt, RGBColor

from dosefind.reports.chart import Chart
from dosefind.reports.document import (
    STEP_FILLS,
    Block,
    Bullets,
    Document,
    Emphasis,
    Heading,
    Signatures,
    cell_text,
    step_of,
)
from dosefind.reports.pictures import chart_picture, flow_picture
from dosefind.tables.printed import Table

_WIDTH = 16.5  # cm
_ROWS_KEPT_TOGETHER = 16


def to_word(document: Document) -> bytes:
    word = docx.Document()
    about = word.core_properties
    about.title, about.author, about.comments = document.title[:255], "dosefind", ""
    about.created = about.modified = datetime.now(UTC)
    section = word.sections[0]
    section.page_width, section.page_height = Cm(21), Cm(29.7)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Cm(
        (21 - _WIDTH) / 2
    )
    for name, size in (
        ("Normal", 10),
        ("Heading 1", 16),
        ("Heading 2", 12.5),
        ("Caption", 9),
        ("Footer", 8),
    ):
        font = word.styles[name].font
        font.name, font.size, font.color.rgb = "Arial", Pt(size), RGBColor(0, 0, 0)
    word.styles["Normal"].paragraph_format.space_after = Pt(6)
    footer = section.footer.paragraphs[0]
    footer.add_run(f"{document.footer} Page ")
    footer._p.append(_element("fldSimple", instr="PAGE"))
    word.add_heading(document.title, 1)
    for block in document.blocks:
        _add(word, block)
    word.save(file := io.BytesIO())
    return file.getvalue()


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _add(word: Any, block: Block) -> None:
    if isinstance(block, str):
        word.add_paragraph(block)
    elif isinstance(block, Heading):
        word.add_heading(block.text, 2)
    elif isinstance(block, Emphasis):
        word.add_paragraph().add_run(block.text).bold = True
    elif isinstance(block, Bullets):
        for item in block.items:
            word.add_paragraph(item, "List Bullet")
    elif isinstance(block, Signatures):
        _add_table(word, block.table, even=True)
    elif isinstance(block, Table):
        _add_table(word, block, even=False)
    else:
        picture = chart_picture(block) if isinstance(block, Chart) else flow_picture(block)
        shape = word.add_picture(io.BytesIO(picture), width=Cm(_WIDTH))
        shape._inline.docPr.set("descr", block.title if isinstance(block, Chart) else "Flow chart")


def _add_table(word: Any, table: Table, *, even: bool) -> None:
    if table.caption:
        word.add_paragraph(table.caption, "Caption").paragraph_format.keep_with_next = True
    rows = [
        list(map(cell_text, row))
        for row in (table.frame.columns, *table.frame.to_numpy(dtype=object))
    ]
    needs = [1 if even else _width_needed(*cells) for cells in zip(*rows, strict=True)]
    grid = word.add_table(0, len(needs), "Table Grid")
    grid.autofit = False
    for column, need in zip(grid.columns, needs, strict=True):
        column.width = Cm(_WIDTH * need / sum(needs))
    size = Pt(9 if sum(needs) < 100 else 8)
    for number, texts in enumerate(rows):
        row = grid.add_row()
        row._tr.get_or_add_trPr().extend(
            [_element("cantSplit"), *[_element("tblHeader")] * (not number)]
        )
        for cell, text in zip(row.cells, texts, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph.paragraph_format.space_after, paragraph.paragraph_format.line_spacing = (
                Pt(1),
                1,
            )
            paragraph.paragraph_format.keep_with_next = number < len(rows) - 1 < _ROWS_KEPT_TOGETHER
            run = paragraph.add_run(text or " ")
            run.font.size, run.bold = size, not number
            if fill := STEP_FILLS.get(step_of(table, text) or "") if number else "f0f3f6":
                cell._tc.get_or_add_tcPr().append(
                    _element("shd", val="clear", color="auto", fill=fill)
                )
    word.add_paragraph().paragraph_format.space_after = Pt(0)


def _width_needed(header: str, *cells: str) -> float:
    """In letters: the longest word or short cell, and more where the column holds sentences."""
    longest = max(map(len, cells), default=0)
    word = max(map(len, " ".join([header, *cells]).split()), default=1)
    return 3 + max(1.15 * word, min(longest, 14), longest**0.65)
