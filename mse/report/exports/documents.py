"""Word, Markdown and LaTeX: the tables as they are read, rounded and in the report's language."""

import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from mse.report.exports.contents import Contents
from mse.report.language import printable
from mse.report.tables import Cell, Table

_MOST_COLUMNS = 7  # after the labels; more do not fit across a page
_LATEX = {
    **{letter: f"\\{letter}" for letter in "&%$#{}"},
    "_": r"\_\allowbreak{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "`": r"\textasciigrave{}",
    # After the end of a row, a bracket or a star would be read as its argument.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "-": "{-}",
    "\xa0": "~",
    "−": "$-$",
    "–": "--",
    "±": r"$\pm$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "→": r"$\rightarrow$",
    "✓": r"$\surd$",
    "✗": r"$\times$",
    "\ufffd": "?",
}


class _Part(NamedTuple):
    title: str
    numeric: list[bool]
    lines: list[list[str]]  # the headings first
    notes: list[str]


def _line(text: str) -> str:
    return re.sub(r"[^\S\xa0]+", " ", printable(text)).strip()


def _text(table: Table, cell: Cell) -> str:
    if table.intervals and cell.value is not None:
        return f"{cell.text} ±\xa0{cell.error_text}" if cell.error_text else cell.text
    return f"{cell.text} ({cell.remark})" if cell.remark else cell.text


def _parts(contents: Contents, most: int | None = None) -> Iterator[_Part]:
    """A wide table is cut into parts of at most this many columns, and each repeats the labels."""
    for table in contents.tables:
        title = _line(" · ".join(filter(None, (table.title, table.scope, table.area))))
        lines = [[column.heading for column in table.columns]]
        lines += [[_text(table, cell) for cell in row.cells] for row in table.rows]
        labels = [n for n, column in enumerate(table.columns) if not column.hint]
        others = [n for n in range(len(table.columns)) if n not in labels]
        count = -(-len(others) // most) if most and others else 1
        for part in range(count):
            kept = labels + others[part * len(others) // count : (part + 1) * len(others) // count]
            yield _Part(
                title + f" ({part + 1}/{count})" * (count > 1),
                [table.columns[n].decimals is not None for n in kept],
                [[_line(line[n]) for n in kept] for line in lines],
                table.notes,
            )


def _shares(part: _Part) -> list[float]:
    """Of the page's width, for each column."""
    needs = [
        max(
            min(max(len(line[n]) for line in part.lines[1:]), 60), *map(len, part.lines[0][n][:30].split()), 6
        )
        + 5
        for n in range(len(part.numeric))
    ]
    return [need / sum(needs) for need in needs]


def markdown(contents: Contents) -> dict[str, bytes]:
    def escaped(text: str) -> str:
        # Only a full stop or colon that could start a list or a link needs it.
        return re.sub(r"[\\`*_{}\[\]<>|$&#!~^@]|^[-+=](?!\d)|(?<=www)\.|:(?=\S)", r"\\\g<0>", _line(text))

    blocks = [f"# {escaped(contents.title)}"]
    blocks += [f"> {contents.words('Warning: {text}', text=escaped(text))}" for text in contents.warnings]
    for part in _parts(contents):
        rows = [[escaped(text) for text in line] for line in part.lines]
        rows.insert(1, ["--:" if numeric else ":--" for numeric in part.numeric])
        blocks += [f"## {escaped(part.title)}", "\n".join(f"| {' | '.join(row)} |" for row in rows)]
        blocks += map(escaped, part.notes)
    return {"tables.md": ("\n\n".join(blocks) + "\n").encode()}


def latex(contents: Contents) -> dict[str, bytes]:
    def escaped(text: str) -> str:
        return _line(text).translate(str.maketrans(_LATEX))

    lines = [r"% \usepackage[T1]{fontenc} \usepackage{array, booktabs, longtable}; best on a landscape page."]
    lines += [
        f"\\noindent {escaped(contents.words('Warning: {text}', text=text))}\\par"
        for text in contents.warnings
    ]
    for part in _parts(contents, _MOST_COLUMNS):
        columns = "".join(
            f">{{\\ragged{'left' if numeric else 'right'}\\arraybackslash}}"
            f"p{{\\dimexpr {share - 0.0005:.3f}\\linewidth-2\\tabcolsep\\relax}}"
            for numeric, share in zip(part.numeric, _shares(part), strict=True)
        )
        header, *rows = (" & ".join(map(escaped, line)) + r" \\" for line in part.lines)
        lines += [
            "",
            f"{{\\small\\begin{{longtable}}{{{columns}}}",
            f"\\caption{{{escaped(part.title)}}} \\\\",
        ]
        lines += [
            r"\toprule",
            header,
            r"\midrule\endfirsthead",
            r"\toprule",
            header,
            r"\midrule\endhead",
            *rows,
        ]
        lines += [
            r"\bottomrule",
            r"\end{longtable}}",
            *(f"\\noindent {escaped(note)}\\par" for note in part.notes),
        ]
    return {"tables.tex": ("\n".join(lines) + "\n").encode()}


def word(contents: Contents) -> dict[str, bytes]:
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn
    from docx.shared import Emu, Inches, Pt

    document = docx.Document()
    document.core_properties.title, document.core_properties.author = (
        _line(contents.title)[:255],
        "fishery-mse",
    )
    document.core_properties.comments = ""
    for element in document.styles.element.iter(qn("w:lang")):
        element.set(qn("w:val"), f"{contents.words.code}-CA")
    page = document.sections[0]
    page.orientation, page.page_width, page.page_height = WD_ORIENT.LANDSCAPE, Inches(11), Inches(8.5)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(0.7)
    styles = {}
    for numeric, name in ((False, "Cell text"), (True, "Cell number")):
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.font.size, style.font.name, style.paragraph_format.space_after = Pt(9), "Calibri", Pt(1)
        style.paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT if numeric else WD_ALIGN_PARAGRAPH.LEFT
        styles[numeric] = style.style_id
    document.add_heading(_line(contents.title), 1)
    for text in contents.warnings:
        document.add_paragraph(contents.words("Warning: {text}", text=_line(text)))
    for part in _parts(contents, _MOST_COLUMNS):
        document.add_heading(part.title, 2)
        table = document.add_table(0, len(part.numeric), "Light List Accent 1")
        table.autofit = False
        for column, share in zip(table.columns, _shares(part), strict=True):
            column.width = Emu(int(share * Inches(9.6)))
        for line in part.lines:
            for cell, text, numeric in zip(table.add_row().cells, line, part.numeric, strict=True):
                paragraph = cell.paragraphs[0]
                paragraph.add_run(text)
                paragraph._p.style = styles[numeric]  # by id: a look-up by name for each cell is slow
        table.rows[0]._tr.get_or_add_trPr().append(OxmlElement("w:tblHeader"))  # repeated on each page
        for note in part.notes:
            document.add_paragraph(note)
    buffer = io.BytesIO()
    document.save(buffer)
    return {"tables.docx": buffer.getvalue()}
