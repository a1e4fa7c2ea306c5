"""The tables as files for documents. File names are fixed, so no user's text reaches a path."""

from collections.abc import Callable

from mse.report.exports import prose, sheets
from mse.report.exports.document import Document, gather

WRITERS: dict[str, Callable[[Document], dict[str, bytes]]] = {
    "xlsx": sheets.excel,
    "docx": prose.word,
    "csv": sheets.delimited,
    "md": prose.markdown,
    "tex": prose.latex,
}
__all__ = ["WRITERS", "gather"]
