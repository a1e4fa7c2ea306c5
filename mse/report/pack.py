"""Writes the page, and the tables and figures for documents."""

from collections.abc import Sequence
from pathlib import Path

from mse.core.errors import InputError, Place, unknown
from mse.core.files import write_atomically
from mse.engine import layout
from mse.engine.results import Results
from mse.report import exports, page
from mse.report.answer import default_baseline
from mse.report.drawing.canvas import encoded, styled
from mse.report.drawing.subject import NothingToDraw, Subject
from mse.report.figures import _DRAWINGS
from mse.report.study import Study

_FIGURE_FORMATS = ("png", "svg", "pdf")


class Pack:
    """Checks the user's choices, and writes nothing until asked."""

    def __init__(
        self,
        results: Results,
        language: str = "en",
        baseline: str | None = None,
        models: Sequence[str] = (),
        procedures: Sequence[str] = (),
        formats: Sequence[str] = (),
    ) -> None:
        self._study = study = Study(results, language)
        results._check_whole()
        self._baseline = next(
            iter(study.chosen("procedure", baseline, study.procedures)), None
        ) or default_baseline(study)
        self._subject = Subject(study, models, procedures, titled=False)
        known = [*exports.WRITERS, *_FIGURE_FORMATS]
        wanted = [name.strip().lower() for text in formats for name in text.split(",")]
        for name in wanted:
            if name not in (*known, "all"):
                raise unknown("format", name, [*known, "all"], Place("--export"))
        self._formats = [name for name in known if name in wanted or "all" in wanted]

    def write(self, folder: Path) -> list[Path]:
        """Returns the page's path, and the folder of the exports if there are any."""
        files = {folder / layout.REPORT: page.render(self._subject, self._baseline).encode()}
        inside = folder / layout.EXPORTS / self._study.words.code
        files |= {inside / name: content for name, content in self._exports().items()}
        for path, content in files.items():
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                write_atomically(path, content)
            except OSError as error:
                raise InputError(
                    f"cannot write this: {error.strerror}. Close it if it is open, or choose another --out.",
                    Place(path),
                ) from None
        return [folder / layout.REPORT, *[inside] * bool(self._formats)]

    def _exports(self) -> dict[str, bytes]:
        files: dict[str, bytes] = {}
        if writers := [exports.WRITERS[name] for name in self._formats if name in exports.WRITERS]:
            document = exports.gather(self._subject, self._baseline)
            for writer in writers:
                files |= writer(document)
        forms = [name for name in self._formats if name in _FIGURE_FORMATS]
        self._subject.titled, captions = True, []
        for name, draw in _DRAWINGS.items() if forms else ():
            try:
                with styled():
                    drawn = draw(self._subject)
            except NothingToDraw:
                continue
            files |= {f"{name}.{form}": encoded(drawn.figure, form) for form in forms}
            captions.append(f"{name}\n{drawn.title}. {drawn.caption}\n")
        self._subject.titled = False
        return files | ({"captions.txt": "\n".join(captions).encode("utf-8-sig")} if captions else {})
