"""The tables as files for documents. File names are fixed, so no user's text reaches a path."""

from collections.abc import Callable

from mse.report.exports import documents, spreadsheets
from mse.report.exports.contents import Contents, gather

WRITERS: dict[str, Callable[[Contents], dict[str, bytes]]] = {
    "xlsx": spreadsheets.excel,
    "docx": documents.word,
    "csv": spreadsheets.delimited,
    "md": documents.markdown,
    "tex": documents.latex,
}
__all__ = ["WRITERS", "gather"]
