"""Showing figures, tables and claims in a notebook, and saving them."""

import html
import io
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import display
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from mcmf.report.claims import Claim
from mcmf.support.spreadsheet import protect

CLAIM_HTML = "<li><b>{3}</b>: {0} <i>({1})</i><br><small>{2}</small></li>"


@dataclass(frozen=True)
class Report:
    """Writes one notebook's results into `out_dir`, under the notebook's stem.

    With `other_parameters` than the paper's, a claim that fails is no evidence against it.
    """

    stem: str
    out_dir: str | Path
    other_parameters: bool = False

    def figure(self, fig: Figure, caption: str, suffix: str = "") -> None:
        """Show `fig`, and save it as `<stem><suffix>.pdf`, the same bytes every time."""
        pdf, png = io.BytesIO(), io.BytesIO()
        fig.set_dpi(240)
        FigureCanvasAgg(fig).print_png(png)
        with plt.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
            fig.set_layout_engine(None)  # keep that layout, and spare savefig a trial drawing
        fig.savefig(pdf, format="pdf", metadata={"CreationDate": None, "Title": caption})
        self.file(f"{self.stem}{suffix}.pdf", pdf.getvalue())
        plt.close(fig)
        about = {"figure": self.stem + suffix, "caption": caption}
        display(
            {"image/png": png.getvalue(), "text/plain": caption},
            metadata={"image/png": {"width": round(150 * fig.get_figwidth())}, "mcmf": about},
            raw=True,
        )

    def table(self, frame: pd.DataFrame, suffix: str = "") -> None:
        """Save `frame` as `data/<stem><suffix>.csv`. Its text stays text in a spreadsheet."""
        frame = frame.rename(columns=protect)
        for i, kind in enumerate(frame.dtypes):
            if kind.kind == "O":
                frame.isetitem(i, frame.iloc[:, i].map(protect))
        text = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
        self.file(f"data/{self.stem}{suffix}.csv", text.encode())

    def claims(self, claims: Iterable[Claim], usual: bool = True) -> None:
        """Show and save the claims with their verdicts. Not `usual` means `other_parameters`."""
        other = self.other_parameters or not usual
        rows = [(c.claim, c.where, c.evidence, c.verdict(other)) for c in claims]
        self.table(pd.DataFrame(rows, columns=["claim", "where", "evidence", "verdict"]), "_claims")
        plain = [f"{verdict}: {claim} [{where}]\n    {why}" for claim, where, why, verdict in rows]
        items = [CLAIM_HTML.format(*(html.escape(str(cell)) for cell in row)) for row in rows]
        _show("\n".join(plain), f'<ul class="claims">{"".join(items)}</ul>')

    def file(self, name: str, content: bytes) -> None:
        """Write any file below `out_dir`, whole or not at all."""
        path = Path(self.out_dir, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def show_table(frame: pd.DataFrame) -> None:
    """Show `frame` without its index, with uncut text and four significant digits."""
    options: dict[str, Any] = {"index": False, "float_format": "{:.4g}".format, "na_rep": "–"}
    page = frame.to_html(justify="left", **options)
    _show(frame.to_string(**options), page.replace("<td>", '<td style="text-align: left">'))


def _show(plain: str, page: str) -> None:
    """Browsers take the second form, and exports such as PDF the first."""
    display({"text/plain": plain, "text/html": page}, raw=True)
