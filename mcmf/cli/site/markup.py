"""Convert Markdown to HTML, with formulas as MathML, embedded images and links between pages."""

import base64
import html
import mimetypes
import re
import warnings
from pathlib import Path, PurePosixPath
from urllib.parse import quote, unquote

from latex2mathml.converter import convert
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath

from mcmf.cli.site.pages import Page

LINK = re.compile(r"""(<a\s[^>]*?href=)(["'])(.*?)\2""")
# Matches the start of an image tag. The second group is the image's address, with any quotes.
IMAGE = re.compile(r"""(?i)(<img\s[^>]*?src\s*=\s*)("[^"]*"|'[^']*'|[^\s>]+)""")
# Matches a link that must not be rewritten, such as https://... or #section. At least two letters
# must come before the colon, so that a Windows path such as C:/data does not match.
ABSOLUTE = re.compile(r"\w\w+:|//|#")
ONE_FORMULA = ("equation", "equation*", "displaymath")  # TeX environments around a single formula
# Matches the TeX environments for multi-line formulas. `_mathml` replaces each of them by align*.
ALIGNED = re.compile(r"(\\(?:begin|end))\{(?:align|aligned|eqnarray\*?|gather\*?)\}")
# Matches a TeX command that latex2mathml has copied into the MathML, because it does not know it.
COMMAND_IN_FORMULA = re.compile(r"\\[a-zA-Z]+")
# Matches a TeX command in ordinary text. The brace tells it apart from a path such as C:\data.
COMMAND_IN_TEXT = re.compile(r"\\[a-zA-Z]+(?=\{)")
CODE = re.compile(r"(?s)<(pre|code)\b.*?</\1>")
CELL = re.compile(r"<td[^>]*>[^<]*")  # a table's cell, up to the first tag inside it
EXPONENT = re.compile(r"(?<=[\s>])-?[\d.]+e-\d+")
# Matches the start of a claim that `Report.claims` shows. The group is the claim and its "where".
CLAIM = re.compile(r"(?s)<li>(?=<b>[^<]*</b>: ([^<]*<i>[^<]*))")
# If a cell's output is stored in several formats, the page uses the one that is first in this list.
# Widgets and scripts are not listed, because they need a running kernel.
OUTPUT_FORMATS = ["image/png", "image/jpeg", "image/gif", "image/svg+xml"]
OUTPUT_FORMATS += ["text/html", "text/markdown", "text/latex", "text/plain"]
# Plotly 5 also stores a figure as HTML. That HTML contains this call, which works only in Jupyter.
NEEDS_JUPYTER = 'require(["plotly"]'


def render(text: str, attachments: dict | None = None, *, pages: list[Page], folder: Path) -> str:
    """Convert the Markdown `text` to HTML. Paths of images are relative to `folder`."""
    for name in attachments or {}:  # Markdown does not allow a space in an image's address.
        text = text.replace(f"(attachment:{name}", f"(attachment:{quote(unquote(name))}")
    page = MarkdownWithMath(_MathML(escape=False)).render(text)
    _warn_about(COMMAND_IN_TEXT.findall(CODE.sub("", page)))
    page = LINK.sub(lambda found: f'{found[1]}"{_link(found[3], pages)}"', page)
    page = keep_numbers_whole(embed(page, folder, attachments))
    page = page.replace("<table>", '<div class="wide"><table>')
    return page.replace("</table>", "</table></div>")


def embed(page: str, folder: Path, attachments: dict | None = None) -> str:
    """Embed the images of the HTML `page`, which are files in `folder` or a cell's attachments."""
    attached = {f"attachment:{unquote(name)}": forms for name, forms in (attachments or {}).items()}
    return IMAGE.sub(lambda found: found[1] + _image(found[2], folder, attached), page)


def keep_numbers_whole(page: str) -> str:
    """Stop the browser from breaking a number such as 1e-06 at its minus sign in a table."""
    return CELL.sub(lambda cell: EXPONENT.sub(r'<span class="number">\g<0></span>', cell[0]), page)


def link_to_manual(notebook: str) -> str:
    """Replace a notebook's links to docs/*.md by links to the corresponding pages of the site."""
    return re.sub(r"(\]\(\.\./\.\./docs)/([\w-]+)\.md", r"\1_\2.html", notebook)


def output_format(output: dict) -> str | None:
    """Return the format in which to show a cell's output. If none fits, warn and return None."""
    for form in OUTPUT_FORMATS:
        if form in output and NEEDS_JUPYTER not in output[form]:
            return form
    warnings.warn(
        f"an output of the type {', '.join(output)} cannot be shown, so the page has a note in its "
        "place. If it is a figure, display it as a PNG or SVG image.",
        stacklevel=1,
    )
    return None


def anchor(text: str) -> str:
    """Return the id of a heading or a claim with the HTML `text`. GitHub forms ids the same way."""
    words = re.sub(r"[^\w\s-]", "", html.unescape(re.sub("<.*?>", "", text)))
    return "-".join(words.lower().split())


def label_claims(page: str) -> str:
    """Give an id to each claim in the HTML `page`, so that the ledger can link to the claim."""
    return CLAIM.sub(lambda found: f'<li id="{anchor(found[1])}">', page)


def as_printed(text: str) -> str:
    """Keep only the final state of a progress bar: the text after a line's last carriage return."""
    return "\n".join(line.rstrip("\r").rpartition("\r")[2] for line in text.split("\n"))


def svg_source(svg: str) -> str:
    return _data("image/svg+xml", svg.encode())


class _MathML(IPythonRenderer):
    """Renders formulas as MathML, which browsers display without loading MathJax from the web."""

    def image(self, text: str, url: str, title: str | None = None) -> str:
        """Keep the image's address, so that `embed` can treat all images alike."""
        return f'<img src="{html.escape(url)}" alt="{re.sub("<.*?>", "", text)}">'

    def block_math(self, body: str) -> str:
        return _mathml(body, "block")

    def inline_math(self, body: str) -> str:
        return _mathml(body, "inline")

    def heading(self, text: str, level: int, **attributes: object) -> str:
        """Give a heading the same id as GitHub does, so that links to it work in both places."""
        return f'<h{level} id="{anchor(text)}">{text}</h{level}>\n'

    def latex_environment(self, name: str, body: str) -> str:
        whole = body if name in ONE_FORMULA else rf"\begin{{{name}}}{body}\end{{{name}}}"
        return _mathml(whole, "block")


def _mathml(tex: str, display: str) -> str:
    # Replace \mathrm by \text around a single letter, because latex2mathml ignores \mathrm there.
    # Replace \bar by \overline, because browsers draw \bar too short.
    plain = re.sub(r"\\mathrm\{(\w)\}", r"{\\text{\1}}", tex)
    plain = ALIGNED.sub(r"\1{align*}", re.sub(r"\\bar\b", r"\\overline", plain))
    try:
        formula = convert(plain, display=display)
    except Exception:  # the exceptions of latex2mathml have no common base class
        warnings.warn(f"the formula {tex!r} is not valid TeX and is shown as text", stacklevel=2)
        return f"<code>{html.escape(tex)}</code>"
    _warn_about(COMMAND_IN_FORMULA.findall(formula))
    return formula


def _warn_about(commands: list[str]) -> None:
    for command in commands:
        warnings.warn(
            f"the TeX command {command} was not understood, so it is shown as text. Remove it, or "
            "write out what it stands for.",
            stacklevel=1,
        )


def _link(target: str, pages: list[Page]) -> str:
    """If `target` is a notebook or a Markdown file, return the address of its page in the site."""
    if ABSOLUTE.match(target):
        return target
    path, mark, section = target.partition("#")
    name = PurePosixPath(unquote(path)).name
    files = {page.path.name: page.file for page in pages} | {"claims.csv": "claims.csv"}
    return quote(files[name]) + mark + section if name in files else target


def _image(source: str, folder: Path, attached: dict) -> str:
    """Convert the quoted address of a local or attached image to a quoted data URL."""
    name = unquote(html.unescape(source.strip("\"'")))
    for kind, content in attached.get(name, {}).items():
        if kind.startswith("image/"):
            return f'"data:{kind};base64,{content}"'
    if ABSOLUTE.match(name) and not name.startswith(("attachment:", "file:")):
        return source
    path = folder / name
    kind = mimetypes.guess_type(path)[0] or ""
    if not kind.startswith("image/") or not path.is_file():
        warnings.warn(f"{path} is missing or is not an image, so it cannot be shown", stacklevel=2)
        return source
    return f'"{_data(kind, path.read_bytes())}"'


def _data(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"
