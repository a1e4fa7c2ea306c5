"""MkDocs hooks that let the manual work from disk: maths as MathML, and the search index as a script."""

import html
import logging
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.pages import Page

_LOG = logging.getLogger("mkdocs.hooks")  # its warnings fail a strict build
_MATHS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, page: Page, **_: object) -> str:
    def mathml(found: re.Match[str]) -> str:
        tag, latex = found[1], html.unescape(found[2]).strip()
        markup = convert(latex, display="block" if tag == "div" else "inline")
        if re.search(r"\\[A-Za-z]", markup):  # the converter passes on a command that it does not know
            _LOG.warning("%s: unknown LaTeX command in %s", page.file.src_uri, latex)
        # Space ln and exp as TeX does, and set a minus after a bracket close to its number.
        markup = re.sub(r"<mi>(ln|log|exp)</mi>", r'<mo lspace="0.17em" rspace="0.1em">\1</mo>', markup)
        markup = markup.replace("&#x00028;</mo><mo>&#x02212;", '&#x00028;</mo><mo form="prefix">&#x02212;')
        return f'<{tag} class="maths">{markup}</{tag}>'

    return _MATHS.sub(mathml, content)


def on_post_build(config: MkDocsConfig) -> None:
    """A page opened from disk may load a script, but may not fetch JSON."""
    index = Path(config.site_dir, "search", "search_index.json")
    index.with_suffix(".js").write_bytes(b"const searchIndex = " + index.read_bytes())
