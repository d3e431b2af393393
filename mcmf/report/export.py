"""Show figures, tables and claims in a notebook, and save them to files."""

import html
import io
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mcmf.report.claims import Claim
from mcmf.report.style import try_drawing
from mcmf.support.spreadsheet import protect

# One claim as an HTML list item. The fields are 0: claim, 1: where, 2: evidence, 3: verdict.
CLAIM_HTML = "<li><b>{3}</b>: {0} <i>({1})</i><br><small>{2}</small></li>"
# These HTML classes stop Jupyter from reading the text between two dollar signs as a formula.
NO_MATHS = "tex2jax_ignore mathjax_ignore"
PRINT_DPI = 600  # the resolution that journals usually ask for, for line drawings


@dataclass(frozen=True)
class Report:
    """Show the results of one notebook, and save them in a folder.

    `figure` saves a PDF, `table` saves a CSV file, `claims` saves checked statements, and `file`
    saves anything else. Missing folders are created, and existing files are replaced.

    Parameters
    ----------
    stem : str
        The start of the file names. By convention it is the notebook's name without ".ipynb".
    out_dir : str or Path
        The folder for the results. CSV files go into its subfolder `data`.
    other_parameters : bool
        True if the notebook runs with parameters that differ from the paper's. A failed claim is
        then no evidence against the paper, so its verdict is "not at these parameters" instead of
        "not reproduced".
    formats : str or list of str
        The formats in which `figure` saves each figure in addition to the PDF, such as "svg,png".
        Any format that matplotlib writes is allowed. A PNG has 600 dots per inch, unless the style
        sets `savefig.dpi`.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report = Report("demo", folder)
    ...     report.table(pd.DataFrame({"n_tx": [1000], "ber": [0.25]}))
    ...     print(Path(folder, "data", "demo.csv").read_text())
    n_tx,ber
    1000,0.25
    """

    stem: str
    out_dir: str | Path
    other_parameters: bool = False
    formats: str | Sequence[str] = ""

    def __post_init__(self) -> None:
        for form in self._other_formats():
            try_drawing(form, f"the figure format {form!r}")

    def _other_formats(self) -> list[str]:
        return sorted(set(re.findall(r"\w+", str(self.formats or "").lower())) - {"pdf"})

    def figure(self, fig: Figure, caption: str, suffix: str = "") -> None:
        """Show a figure, save it as `<out_dir>/<stem><suffix>.pdf`, and close it.

        The figure is also saved in each of the report's `formats`. A PDF or an SVG contains no
        date, so the same figure gives the same file in every run.

        Parameters
        ----------
        fig : matplotlib.figure.Figure
            The finished figure.
        caption : str
            A short description. It becomes the title of the PDF, and is shown below the image in
            the notebook. It is not drawn in the figure.
        suffix : str
            An addition to the file name, such as "_zoom", for a notebook with several figures.
        """
        pdf, png = io.BytesIO(), io.BytesIO()
        fig.set_dpi(240)
        FigureCanvasAgg(fig).print_png(png)
        with plt.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
            # Turn off the automatic layout. Every file then reuses the layout of the PNG, and
            # savefig does not have to draw the figure twice. Save all files inside this `with`
            # block: outside it, Matplotlib 3.9 and 3.10 turn the layout on again after savefig.
            fig.set_layout_engine(None)
            fig.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Title": caption})
            self.file(f"{self.stem}{suffix}.pdf", pdf.getvalue())
            for form in self._other_formats():
                self.file(f"{self.stem}{suffix}.{form}", _rendered(fig, form))
        plt.close(fig)
        about = {"figure": self.stem + suffix, "caption": caption}
        display(
            {"image/png": png.getvalue(), "text/plain": caption},
            metadata={"image/png": {"width": round(150 * fig.get_figwidth())}, "mcmf": about},
            raw=True,
        )
        page = f'<p class="{NO_MATHS}"><i>{html.escape(caption)}</i></p>'
        # The site shows the caption that is stored with the image, and skips this second copy.
        display({"text/html": page}, metadata={"is_caption": True}, raw=True)

    def table(self, frame: pd.DataFrame, suffix: str = "") -> None:
        """Save a table as `<out_dir>/data/<stem><suffix>.csv`. Use `show_table` to display it.

        Parameters
        ----------
        frame : pandas.DataFrame
            The table. Its index is not saved, and floats keep 10 significant digits. If a
            spreadsheet program would treat the text of a cell as a formula, an apostrophe is put in
            front of that text.
        suffix : str
            An addition to the file name, for a notebook with several tables.
        """
        frame = frame.rename(columns=protect)
        for i, kind in enumerate(frame.dtypes):
            if kind.kind == "O":
                frame.isetitem(i, frame.iloc[:, i].map(protect))
        text = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        self.file(f"data/{self.stem}{suffix}.csv", text.encode())

    def claims(self, claims: Iterable[Claim], usual: bool = True) -> None:
        """Show claims with their verdicts, and save them as `<out_dir>/data/<stem>_claims.csv`.

        The file has the columns claim, where, evidence and verdict.

        Parameters
        ----------
        claims : iterable of Claim
            All statements that the notebook checks. A second call replaces the file.
        usual : bool
            Whether the notebook ran with the parameter values that the claims assume. False has the
            same effect as creating the report with `other_parameters=True`.
        """
        other = self.other_parameters or not usual
        rows = [(c.claim, c.where, c.evidence, c.verdict(other)) for c in claims]
        self.table(pd.DataFrame(rows, columns=["claim", "where", "evidence", "verdict"]), "_claims")
        plain = [f"{verdict}: {claim} [{where}]\n    {why}" for claim, where, why, verdict in rows]
        items = [CLAIM_HTML.format(*(html.escape(str(cell)) for cell in row)) for row in rows]
        _show("\n".join(plain), f'<ul class="claims">{"".join(items)}</ul>')

    def file(self, name: str, content: bytes) -> None:
        """Save bytes as a file in `out_dir`.

        The bytes are written to a temporary file, which is then renamed. As a result, an
        interrupted run does not leave a half-written result.

        Parameters
        ----------
        name : str
            The file's path relative to `out_dir`. The report's `stem` is not added.
        content : bytes
            The complete content of the file.
        """
        path = Path(self.out_dir, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def _rendered(fig: Figure, form: str) -> bytes:
    """Return the content of a file that holds the figure in the format `form`."""
    file, dpi = io.BytesIO(), plt.rcParams["savefig.dpi"]
    options: dict[str, Any] = {"metadata": {"Date": None}} if form.startswith("svg") else {}
    with plt.rc_context({"svg.hashsalt": "mcmf"}):  # Otherwise, the ids in an SVG are random.
        fig.savefig(file, format=form, dpi=PRINT_DPI if dpi == "figure" else dpi, **options)
    return file.getvalue()


def show_table(frame: pd.DataFrame) -> None:
    """Display a table in a notebook, without saving it.

    Parameters
    ----------
    frame : pandas.DataFrame
        The table. The index is hidden, text is shown in full, floats have four significant
        digits, and a missing value appears as a dash.
    """
    options: dict[str, Any] = {"index": False, "float_format": "{:.4g}".format, "na_rep": "–"}
    page = frame.to_html(justify="left", classes=NO_MATHS, **options)
    _show(frame.to_string(**options), page.replace("<td>", '<td style="text-align: left">'))


def _show(plain: str, page: str) -> None:
    """Display content in two forms: `page` is HTML for browsers, and `plain` is for PDF export."""
    display({"text/plain": plain, "text/html": page}, raw=True)
