"""`mcmf design` and `mcmf decode`: the filters on a user's own files."""

import io
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from mcmf.exact.ber import exact_ber
from mcmf.exact.best_filter import min_ber_filter
from mcmf.exact.threshold import exact_threshold
from mcmf.paper.filters import all_filters, sinr
from mcmf.paper.model import CSI
from mcmf.receiver.decoding import Decoding
from mcmf.receiver.decoding import decode as decode_trace

PLOT_FORMATS = (".pdf", ".png", ".svg")
SETTINGS = ("symbol_duration", "n_samples", "n_taps", "training", "fixed")  # of the receiver


def _file_options(command: Callable) -> Callable:
    options = [
        click.option("--json", "as_json", is_flag=True, help="Print JSON."),
        click.option("--sheet", help="Worksheet, by name or number."),
        click.option(
            "--columns",
            callback=lambda _, __, text: text.split(",") if text else None,
            help="Columns by name, number or letter, such as 1,3.",
        ),
        click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
        click.option("--skip-rows", type=click.IntRange(0), help="Lines above the first values."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@click.argument("taps_file")
@click.option("--background", type=float, required=True, help="Foreign molecules a sample.")
@click.option("--samples", type=int, help="M, to cut a response over time into taps.")
@_file_options
def design(taps_file: str, background: float, as_json: bool, **options: Any) -> None:
    """Design every filter for a table of expected counts, a row for each tap."""
    from mcmf.files.taps import read_named_taps

    taps, names, source = read_named_taps(taps_file, **options)
    csi = CSI(taps, background)
    read = f"Read {csi.n_taps} tap(s) of {csi.n_samples} sample(s) from column(s) {source}"
    receivers = {name: (f, exact_threshold(csi, f)) for name, f in all_filters(csi).items()}
    filters: dict[str, dict[str, Any]] = {
        name: {
            "weights": f.tolist(),
            "threshold": threshold,
            "sinr": sinr(csi, f),
            "exact_ber": exact_ber(csi, f, threshold),
        }
        for name, (f, threshold) in (receivers | {"min_ber": min_ber_filter(csi)}).items()
    }
    if as_json:
        summary = {"read": read, "n_taps": csi.n_taps, "n_samples": csi.n_samples}
        summary |= {"background": background, "columns": names, "filters": filters}
        click.echo(json.dumps(summary, indent=1))
        return
    click.echo(f"{read}. Background: {background:g}.\n")
    heads = [f"{name:>11}" for name in names or (f"f[{m + 1}]" for m in range(csi.n_samples))]
    click.echo(f"{'filter':11}{'SINR':>10}{'exact BER':>12}{'threshold':>12} {' '.join(heads)}")
    for name, row in filters.items():
        numbers = "{sinr:10.4g}{exact_ber:12.3e}{threshold:12.6g}".format(**row)
        weights = [f"{w:{len(head)}.4g}" for w, head in zip(row["weights"], heads)]
        click.echo(f"{name:11}{numbers} {' '.join(weights)}")
    click.echo("\nThe SINR is linear. Decide 1 when the weighted sum reaches the threshold.")


@click.command()
@click.argument("trace")
@click.option("--bits", "bits_file", required=True, metavar="FILE", help="The known bits.")
@click.option("--symbol-duration", type=float, required=True, help="In seconds, to within 3 %.")
@click.option("--sample-rate", type=float, help="In Hz, for a trace with no time column.")
@click.option("--samples", "n_samples", type=int, help="M, samples a symbol.  [default: up to 6]")
@click.option("--taps", "n_taps", default=3, show_default=True, help="L, memory in symbols.")
@click.option(
    "--training", type=int, help="Bits to train on.  [default: all, or half if they fill the trace]"
)
@_file_options
@click.option("--blank-rows", type=click.Choice(["skip", "missing"]), help="What an empty line is.")
@click.option(
    "--time-unit",
    type=click.Choice(["ns", "us", "ms", "s", "min", "h", "d"]),
    help="Of the time column.",
)
@click.option("--skip-text", is_flag=True, help="Leave out lines with text among the values.")
@click.option("--fixed", is_flag=True, help="Keep the given period and the trained weights.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Draw what the receiver saw: PDF, PNG or SVG.",
)
@click.option("--bits-sheet", help="Worksheet of the bits.")
@click.option("--bits-column", help="Column of the bits.")
def decode(trace: str, bits_file: str, as_json: bool, plot: Path | None, **options: Any) -> None:
    """Find the symbols in a recorded TRACE, train on the first bits, and decode the rest."""
    from mcmf.files import read_bits, read_trace

    if plot and plot.suffix.lower() not in PLOT_FORMATS:
        raise ValueError(f"--plot takes a file name that ends in one of {', '.join(PLOT_FORMATS)}")
    settings = {name: options.pop(name) for name in SETTINGS}
    bits = read_bits(bits_file, sheet=options.pop("bits_sheet"), column=options.pop("bits_column"))
    said: list[str] = []
    times, readings = read_trace(trace, say=said.append, **options)
    read = ", and ".join([*said, f"{len(bits)} bits."])
    if not as_json:  # at once, since a wrong guess may be why the decoding fails
        click.echo(read)
    result = decode_trace(times, readings, bits, **settings)
    if plot:
        _save_plot(plot, times, readings, bits, result)
    if as_json:
        click.echo(json.dumps({"read": read} | _summary(result), indent=1))
    else:
        _print(result, settings["symbol_duration"])


def _summary(result: Decoding) -> dict[str, Any]:
    filters = {
        name: {
            "errors": f.count and f.count.errors,
            "interval": f.count and f.count.interval(),
            "start": f.start,
            "weights": f.weights.tolist(),
            "threshold": f.threshold,
            "message": "".join(map(str, f.message.tolist())),
        }
        for name, f in result.filters.items()
    }
    summary = {key: value for key, value in vars(result).items() if key != "search"}
    summary |= {"taps": result.taps.tolist(), "background": result.background.tolist()}
    return summary | {"message": filters["matched"]["message"], "filters": filters}


def _print(result: Decoding, given: float) -> None:
    noise = {"poisson": "Poisson counts", "measured": "measured covariance"}[result.noise_model]
    matched, period = result.filters["matched"], result.symbol_duration or given
    found = "as given" if period == given else f"found {period / given - 1:+.2%} from the given one"
    click.echo(f"Symbols start at {matched.start:.12g} s. Noise model: {noise}.")
    click.echo(f"Symbol period: {period:.7g} s, {found}.")
    if result.refitted:
        click.echo("The trace drifts, so the filters kept learning from their own decisions.")
    click.echo(f"Trained on {result.training_bits} bits, tested on {result.test_bits}.\n")
    if not result.test_bits:
        click.echo("Message after the training bits, by the matched filter:")
        click.echo("".join(map(str, matched.message.tolist())))
        return
    click.echo(f"{'filter':11}{'errors':>8}{'BER':>10}  95 % interval")
    for name, count in ((name, f.count) for name, f in result.filters.items() if f.count):
        ber, (low, high) = f"{count.ber:.3g}" if count.errors else "-", count.interval()
        click.echo(f"{name:11}{count.errors:8}{ber:>10}  {low:.3g} to {high:.3g}")


def _save_plot(path: Path, *decoding: Any) -> None:
    from mcmf.report import Report, plot_decoding, use_style

    use_style()
    picture = io.BytesIO()
    plot_decoding(*decoding).savefig(picture, format=path.suffix[1:].lower(), dpi=240)
    Report(path.stem, path.parent).file(path.name, picture.getvalue())
