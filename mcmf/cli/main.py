"""The `mcmf` command. Slow imports are inside the subcommands, so that the command starts fast."""

import contextlib
import io
import os
import signal
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import click

from mcmf import __version__
from mcmf.cli import catalogue, copies, ledger
from mcmf.cli.own_data import decode, design
from mcmf.cli.record import current_results

FOLDER = click.Path(file_okay=False, path_type=Path)
POSITIVE = click.IntRange(min=1)


class _Commands(click.Group):
    def main(self, *args: Any, **options: Any) -> Any:  # type: ignore[override]
        """Run the command. On Windows, do not treat a value such as [1, 2] as a file pattern."""
        options["windows_expand_args"] = False
        return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        """Run a subcommand. Print warnings, and errors due to bad input, without a traceback."""
        for stream in (sys.stdout, sys.stderr):
            # Print "?" for a character that the stream cannot encode, as can happen on Windows.
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="replace")
        with warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: click.echo(f"Warning: {text}", err=True)
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise
            except (ValueError, OSError) as error:
                raise click.ClickException(str(error)) from None


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mcmf")
def main() -> None:
    """Matched filters for molecule counting receivers.

    Run `mcmf reproduce` to make the paper's figures, or `mcmf COMMAND --help` for details.
    """


@main.command()
@click.argument("notebooks", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Run all notebooks that come with mcmf.")
@click.option("--out", type=FOLDER, help="The folder for the results.")
@click.option("-p", "pairs", nargs=2, multiple=True, metavar="NAME VALUE", help="Set a parameter.")
@click.option("--quick", is_flag=True, help="Run faster, with fewer symbols and plotted points.")
@click.option(
    "--jobs",
    type=POSITIVE,
    help="How many of mcmf's own notebooks run in parallel.  [default: usable cores + 1]",
)
@click.option(
    "--timeout",
    type=POSITIVE,
    default=1800,
    show_default=True,
    help="The time limit for each cell, in seconds.",
)
@click.option(
    "--cwd",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="The working folder of the notebooks.  [default: the current folder]",
)
def reproduce(
    notebooks: tuple[str, ...],
    everything: bool,
    out: Path | None,
    pairs: tuple[tuple[str, str], ...],
    quick: bool,
    jobs: int | None,
    **job_options: Any,
) -> None:
    """Run notebooks and save their figures, data and checks.

    NOTEBOOKS are names from `mcmf list`, such as fig3_ber, or paths of .ipynb files. If you name
    none, the paper's notebooks run. Your own notebooks run one at a time, in the order given.

    By default the results go to figures/. With --quick, they go to runs/quick/. If you use -p or
    run your own notebook, the results go to runs/custom/, even with --quick. Use --out to choose a
    different folder.
    """
    start = time.perf_counter()
    chosen = catalogue.select(notebooks, everything)
    values = catalogue.overrides(chosen, [(name, _as_utf8(text)) for name, text in pairs], quick)
    _check_looks([values[n.stem] for n in chosen if n.is_shipped], job_options["cwd"])
    custom = pairs or not all(notebook.is_shipped for notebook in chosen)
    out = out or Path("runs/custom" if custom else "runs/quick" if quick else "figures")
    click.echo(f"Notebooks to run: {len(chosen)}. The results folder is {out}.")
    if any(notebook.needs_copy_of_results for notebook in chosen):
        click.echo("While your notebook runs, `out_dir` is a temporary copy of the results folder.")
    for name, _ in pairs:
        if others := [n.stem for n in chosen if name not in n.defaults]:
            click.echo(f"These notebooks do not have the parameter {name}: {', '.join(others)}")

    skip_slow_import()
    from joblib import cpu_count  # respects the limits of a container or a cluster job

    from mcmf.cli.runner import run

    _unwind_on_signals()
    # By default, run one more job than there are cores. A core is partly idle while a Jupyter
    # kernel starts, and the extra job uses that idle time.
    jobs = jobs or cpu_count() + 1
    if failures := run(chosen, values, out, jobs, **job_options):
        raise click.ClickException("\n".join([*failures, f"The figures in {out} are unchanged."]))
    _print_summary(out, stems=set(values))
    click.echo(f"Done in {time.perf_counter() - start:.0f} s. The data is in {out / 'data'}.")


def _check_looks(values: list[dict], cwd: Path | None) -> None:
    """Refuse a wrong figure style or format once, instead of letting each notebook fail."""
    if given := next((one for one in values if catalogue.LOOKS & one.keys()), None):
        from mcmf.report import Report, use_style

        with contextlib.chdir(cwd or "."):
            use_style(given.get("figure_style", ""))
            Report("", "", formats=given.get("figure_formats", ""))


def _print_summary(out: Path, stems: set[str]) -> None:
    """For the notebooks named in `stems`, list the PDF files and summarise the claims."""
    files = [name for name, (stem, _) in current_results(out).items() if stem in stems]
    if pdfs := [name for name in files if name.endswith(".pdf")]:
        click.echo("\n" + ledger.wrap(f"PDFs written to {out}: {', '.join(pdfs)}"))
    if claims := [row for row in ledger.collect(out) if row["notebook"] in stems]:
        click.echo(f"\n{ledger.summary(claims)}\n\nClaims that hold are counted, but not listed.")
        click.echo(f"All claims and their evidence are listed in {out / 'claims.csv'}.")


@main.command("list")
@click.argument("notebooks", nargs=-1)
def list_notebooks(notebooks: tuple[str, ...]) -> None:
    """List the notebooks with their parameters and defaults.

    If you name NOTEBOOKS, only those notebooks are listed.
    """
    for notebook in catalogue.select(notebooks, everything=not notebooks):
        click.secho(f"{notebook.stem} ({notebook.path.parent.name}): {notebook.title}", bold=True)
        for name, default in notebook.defaults.items():
            if name != "out_dir":
                click.echo(f"    {f'{name} = {default!r}':40} {notebook.comments[name]}".rstrip())


@main.command()
@click.argument("folder", metavar="DIR", type=FOLDER)
@click.option("--no-solutions", is_flag=True, help="Leave out the material for teachers.")
def init(folder: Path, no_solutions: bool) -> None:
    """Copy the notebooks and the manual into DIR for editing.

    Files that already exist in DIR are not overwritten.

    Use --no-solutions to make a copy for students. Their copy includes a README. It leaves out the
    solutions, the answers, the speaker's notes and the files for teachers.
    """
    written, kept = copies.copy_out(folder, solutions=not no_solutions)
    for path in kept:
        click.echo(f"{path} already exists and was not changed.")
    if kept and no_solutions:
        warnings.warn(
            f"the files that were already in {folder} may contain solutions. Use a new folder for "
            "the students' copy.",
            stacklevel=1,
        )
    click.echo(f"Copied {len(written)} of the {len(written) + len(kept)} notebooks to {folder}")


@main.command()
@click.option("--out", type=FOLDER, required=True, help="The folder for the web pages.")
@click.option(
    "--run", type=FOLDER, help="Show the results that `mcmf reproduce` saved in this folder."
)
@click.option("--no-solutions", is_flag=True, help="Leave out the material for teachers.")
def site(out: Path, run: Path | None, no_solutions: bool) -> None:
    """Export the notebooks as web pages that work offline.

    This command does not run the notebooks. By default, the pages show the results that come with
    mcmf. Use --run to show your own results instead, for the notebooks that you have run.

    Use --no-solutions to make pages for students. These pages leave out the same material as
    `mcmf init --no-solutions`.
    """
    skip_slow_import()
    from mcmf.cli.site import build

    count = build(out, run, solutions=not no_solutions)
    click.echo(f"Exported {count} notebooks as web pages. Open {out / 'index.html'}")


main.add_command(design)
main.add_command(decode)


def _as_utf8(text: str) -> str:
    """Decode a command-line argument as UTF-8 if the system's encoding is ASCII."""
    is_ascii = sys.getfilesystemencoding() == "ascii"
    return os.fsencode(text).decode(errors="surrogateescape") if is_ascii else text


def _unwind_on_signals() -> None:
    """Treat SIGTERM and SIGHUP like Ctrl-C, and ignore further signals during the clean-up."""
    stops = [signal.SIGINT, signal.SIGTERM]
    # SIGHUP means that the terminal has closed. Windows has no such signal. A run that was started
    # with nohup must continue without its terminal, so it must keep ignoring SIGHUP.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        stops.append(signal.SIGHUP)

    def unwind(*_: object) -> None:
        for stop in stops:
            signal.signal(stop, lambda *_: None)
        raise KeyboardInterrupt

    for stop in stops:
        signal.signal(stop, unwind)


def skip_slow_import() -> None:
    """Stop jsonschema from importing an optional parser that takes 2 s to load and is not used."""
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
