"""Writes the page, and the tables and figures for documents."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from mse.core.errors import InputError, Place, option, unknown
from mse.core.files import read_if_there
from mse.core.own_files import OwnFiles
from mse.report import exports, page
from mse.report.drawing.canvas import encoded, styled
from mse.report.drawing.selection import NothingToDraw, Selection
from mse.report.figures import DRAWINGS
from mse.report.shortlist import default_baseline
from mse.report.study import Study
from mse.results import layout
from mse.results.folder import ResultFolder
from mse.results.manifest import is_result
from mse.results.writer import remove_report

_FIGURE_FORMATS = ("png", "svg", "pdf")
# Every report holds this text, so it marks one of ours even where no record of our files is left.
_VERSIONS = re.compile(rb"fishery-mse [^,]+, source \w{16}")


def last_language(folder: Path) -> str:
    found = re.search(rb'<html lang="(\w+)"', read_if_there(folder / layout.REPORT))
    return found[1].decode() if found else "en"


class Pack:
    """Checks the user's choices, and writes nothing until asked."""

    def __init__(
        self,
        results: ResultFolder,
        language: str = "en",
        baseline: str | None = None,
        models: Sequence[str] = (),
        procedures: Sequence[str] = (),
        formats: Sequence[str] = (),
    ) -> None:
        self._study = study = Study(results, language)
        _ = results.descriptions  # damage is found before anything is drawn
        chosen = study.chosen("procedure", baseline, study.procedures)
        self._baseline = chosen[0] if chosen else default_baseline(study)
        self._selection = Selection(study, models, procedures, titled=False)
        known = [*exports.WRITERS, *_FIGURE_FORMATS]
        wanted = [name.strip().lower() for text in formats for name in text.split(",")]
        for name in wanted:
            if name not in (*known, "all"):
                raise unknown("format", name, [*known, "all"], option("export"))
        self._formats = [name for name in known if name in wanted or "all" in wanted]

    def write(self, folder: Path) -> list[Path]:
        """Returns the page's path, and the folder of the exports if there are any."""
        results, own = self._study.results, OwnFiles(folder)
        elsewhere = folder != results.path
        if elsewhere:
            _check_free(own)
        inside = f"{layout.EXPORTS}/{self._study.words.code}"
        files = {layout.REPORT: page.render(self._selection, self._baseline).encode()}
        files |= {f"{inside}/{name}": content for name, content in self._exports().items()}
        source, name = results.run_checksum, layout.REPORT
        try:
            if elsewhere and own.source != source and (own.source or (folder / layout.REPORT).exists()):
                remove_report(own)  # its exports are of other results
            own.source = source
            for name, content in files.items():
                own.write(name, content)
        except OSError as error:
            cause = f"cannot write this: {error.strerror}. Close it if it is open, or choose another --out."
            raise InputError(" ".join([cause, *own.warnings()]), Place(folder / name)) from None
        results.file_warnings += own.warnings()
        return [folder / layout.REPORT, folder / inside] if self._formats else [folder / layout.REPORT]

    def _exports(self) -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        if writers := [exports.WRITERS[name] for name in self._formats if name in exports.WRITERS]:
            contents = exports.gather(self._selection, self._baseline)
            for writer in writers:
                files |= writer(contents)
        forms = [name for name in self._formats if name in _FIGURE_FORMATS]
        self._selection.titled, captions = True, []
        for name, draw in DRAWINGS.items() if forms else ():
            try:
                with styled():
                    drawn = draw(self._selection)
            except NothingToDraw:
                continue
            files |= {f"{name}.{form}": encoded(drawn.figure, form) for form in forms}
            captions.append(f"{name}\n{drawn.title}. {drawn.caption}\n")
        self._selection.titled = False
        return files | ({"captions.txt": "\n".join(captions).encode("utf-8-sig")} if captions else {})


def _check_free(own: OwnFiles) -> None:
    """Refuse a folder in which the report would replace another run's, or a file that is not ours."""
    if is_result(own.folder):
        raise InputError("this holds another run's results. Choose another --out.", Place(own.folder))
    path = own.folder / layout.REPORT
    ours = layout.REPORT in own.recorded or _VERSIONS.search(read_if_there(path))
    if os.path.lexists(path) and not ours:
        raise InputError(
            "this is not a report from mse, so it is left alone. Move it, or choose another --out.",
            Place(path),
        )
