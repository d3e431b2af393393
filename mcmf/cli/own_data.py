"""`mcmf design` and `mcmf decode`, which apply the filters to a user's own files."""

import io
import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from mcmf.exact.ber import estimate_ber
from mcmf.exact.best_filter import min_ber_filter
from mcmf.exact.chernoff import chernoff_filter
from mcmf.exact.threshold import exact_threshold
from mcmf.exact.worst_case import worst_case_filter
from mcmf.paper.filters import all_filters, sinr
from mcmf.paper.model import CSI
from mcmf.receiver.decoding import Decoding
from mcmf.receiver.decoding import decode as decode_trace
from mcmf.support.bounded import BoundedFilter
from mcmf.support.checks import Array

PLOT_FORMATS = (".pdf", ".png", ".svg")
# `mcmf decode` passes these options to the receiver. Most other options control how files are read.
RECEIVER_OPTIONS = ("symbol_duration", "n_samples", "n_taps", "training", "fixed")


def _file_options(command: Callable) -> Callable:
    """Add the options that `design` and `decode` share."""
    options = [
        click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
        click.option("--sheet", help="The worksheet to read, by name or number."),
        click.option(
            "--columns",
            callback=lambda _, __, text: text.split(",") if text else None,
            help="The columns to read, by name, number or letter. Example: --columns 1,3",
        ),
        click.option("--decimal", type=click.Choice(["point", "comma"]), help="The decimal mark."),
        click.option(
            "--skip-rows",
            type=click.IntRange(0),
            help="The number of lines above the first values, including the header.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@click.command()
@click.argument("taps_file")
@click.option("--background", type=float, required=True, help="Mean background count per sample.")
@click.option(
    "--samples", type=int, metavar="M", help="Divide a time series into taps of M samples each."
)
@_file_options
def design(taps_file: str, background: float, as_json: bool, **options: Any) -> None:
    """Design the filters for a channel with known expected counts.

    TAPS_FILE is a table of the molecule counts that you expect after one release. Row 1 is for the
    symbol interval of the release, row 2 is for the next interval, and so on. Each row is called a
    tap, and has one column per sample. If your file holds the counts as a single time series
    instead, use --samples.

    The background is the mean count of molecules from sources other than the transmitter.

    The command prints each filter's signal-to-interference-plus-noise ratio (SINR), its bit error
    rate (BER) at the best threshold, this threshold, and the weights. For the filters chernoff and
    worst_case, it also prints a proven upper bound on the BER.
    """
    from mcmf.files.taps import read_named_taps

    taps, names, source = read_named_taps(taps_file, **options)
    csi = CSI(taps, background)
    read = f"Number of taps: {csi.n_taps}. Samples per tap: {csi.n_samples}. Columns read: {source}"
    filters = {name: _describe(csi, f) for name, f in all_filters(csi).items()}
    filters["min_ber"] = _describe(csi, min_ber_filter(csi)[0])
    filters["chernoff"] = _describe_bounded(csi, chernoff_filter(csi))
    try:
        filters["worst_case"] = _describe_bounded(csi, worst_case_filter(csi))
    except ValueError as error:
        warnings.warn(f"the filter worst_case is left out, because {error}", stacklevel=1)
    if as_json:
        summary = {"read": read, "n_taps": csi.n_taps, "n_samples": csi.n_samples}
        summary |= {"background": background, "columns": names, "filters": filters}
        click.echo(json.dumps(summary, indent=1))
        return
    click.echo(f"{read}. The background is {background:g} per sample.\n")
    heads = [f"{name:>11}" for name in names or (f"f[{m + 1}]" for m in range(csi.n_samples))]
    click.echo(f"{'filter':11}{'SINR':>10}{'exact BER':>12}{'threshold':>12} {' '.join(heads)}")
    for name, row in filters.items():
        ber = row["best_ber"]
        shown = "{:.3e} to {:.3e}".format(*row["best_ber_range"]) if ber is None else f"{ber:.3e}"
        numbers = f"{row['sinr']:10.4g} {shown:>11}{row['best_threshold']:12.6g}"
        weights = [f"{w:{len(head)}.4g}" for w, head in zip(row["weights"], heads)]
        click.echo(f"{name:11}{numbers} {' '.join(weights)}")
    click.echo("\nThe columns after the threshold hold the weights. The SINR is not in dB.")
    click.echo(
        "The detector decides 1 if the weighted sum of the counts is at least the threshold."
    )
    for name, bits in ("chernoff", "random bits"), ("worst_case", "any bits"):
        if name in filters:
            bound = "the threshold {threshold:.6g} gives a BER of at most {ber_bound:.3e}"
            click.echo(f"For {name} and {bits}, {bound.format(**filters[name])}.")


def _describe(csi: CSI, f: Array, threshold: float | None = None) -> dict[str, Any]:
    """Return a filter's entry in the JSON output. By default, `threshold` is the best threshold."""
    best = exact_threshold(csi, f)
    threshold = best if threshold is None else threshold
    row = {"weights": f.tolist(), "threshold": threshold, "best_threshold": best}
    for key, level in ("exact_ber", threshold), ("best_ber", best):
        row[key], *row[f"{key}_range"] = estimate_ber(csi, f, level)
    return row | {"sinr": sinr(csi, f)}


def _describe_bounded(csi: CSI, found: BoundedFilter) -> dict[str, Any]:
    return _describe(csi, found.weights, found.threshold) | {"ber_bound": found.ber_bound}


@click.command()
@click.argument("trace")
@click.option("--bits", "bits_file", required=True, metavar="FILE", help="A file of known bits.")
@click.option("--symbol-duration", type=float, required=True, help="The time per bit, in seconds.")
@click.option(
    "--sample-rate",
    type=float,
    help="The number of readings per second. Needed if TRACE has no time column.",
)
@click.option(
    "--samples",
    "n_samples",
    type=int,
    help="The number of samples per symbol.  [default: 6, or fewer if a symbol has fewer readings]",
)
@click.option("--taps", "n_taps", default=3, show_default=True, help="Channel memory in symbols.")
@click.option("--training", type=int, help="The number of known bits to use for training.")
@_file_options
@click.option(
    "--blank-rows",
    type=click.Choice(["skip", "missing"]),
    help="Whether an empty line is skipped or counts as a missing reading.",
)
@click.option(
    "--time-unit",
    type=click.Choice(["ns", "us", "ms", "s", "min", "h", "d"]),
    help="The unit of the time column.",
)
@click.option("--skip-text", is_flag=True, help="Skip lines that hold text instead of values.")
@click.option("--fixed", is_flag=True, help="Do not adapt the symbol duration or the weights.")
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Save a plot of the trace and the filter's output as PDF, PNG or SVG.",
)
@click.option("--bits-sheet", help="The worksheet to read from the --bits file.")
@click.option("--bits-column", help="The column to read from the --bits file.")
def decode(trace: str, bits_file: str, as_json: bool, plot: Path | None, **options: Any) -> None:
    """Recover the bits from a recorded signal.

    TRACE is the file with the recorded signal, which is called a trace. You must know the first
    bits that were sent, and give them with --bits. The receiver uses them as training bits: it
    finds them in the trace and learns the channel from them. It then decodes the rest of the trace.

    If the known bits cover nearly the whole trace, the receiver trains on only the first half of
    them, and uses the second half to count its errors. Use --training to choose a different split.

    The receiver corrects an error of up to 3 % in --symbol-duration, unless you use --fixed.
    """
    from mcmf.files import read_bits, read_trace

    if plot and plot.suffix.lower() not in PLOT_FORMATS:
        raise ValueError(f"the file name for --plot must end in one of {', '.join(PLOT_FORMATS)}")
    settings = {name: options.pop(name) for name in RECEIVER_OPTIONS}
    bits = read_bits(bits_file, sheet=options.pop("bits_sheet"), column=options.pop("bits_column"))
    said: list[str] = []
    times, readings = read_trace(trace, say=said.append, **options)
    read = ". ".join([*said, f"Read {len(bits)} known bits."])
    # Describe the input now. If the decoding fails, the user can then see if a file was misread.
    if not as_json:
        click.echo(read)
    result = decode_trace(times, readings, bits, **settings)
    if plot:
        _save_plot(plot, times, readings, bits, result)
    if as_json:
        click.echo(json.dumps({"read": read} | _summary(result), indent=1))
    else:
        _print(result, settings["symbol_duration"])


def _summary(result: Decoding) -> dict[str, Any]:
    """Return the result in the form that --json prints."""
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
    """Print the result. `given` is the symbol duration that the user gave, in seconds."""
    noise = "Poisson counts" if result.noise_model == "poisson" else "measured covariance"
    matched = result.filters["matched"]
    used = result.symbol_duration or given
    origin = "as given" if used == given else f"estimated ({used / given - 1:+.2%} from your value)"
    click.echo(f"The first symbol starts at {matched.start:.12g} s. Noise model: {noise}.")
    click.echo(f"Symbol duration: {used:.7g} s, {origin}.")
    if result.refitted:
        click.echo("The signal drifts, so the filters kept learning from the bits they decided.")
    click.echo(f"Trained on {result.training_bits} bits, tested on {result.test_bits}.\n")
    if not result.test_bits:
        click.echo("The matched filter decoded this message after the training bits:")
        click.echo("".join(map(str, matched.message.tolist())))
        return
    click.echo(f"{'filter':11}{'errors':>8}{'BER':>10}  95 % confidence interval")
    for name, count in ((name, f.count) for name, f in result.filters.items() if f.count):
        ber = f"{count.ber:.3g}" if count.errors else "-"
        low, high = count.interval()
        click.echo(f"{name:11}{count.errors:8}{ber:>10}  {low:.3g} to {high:.3g}")


def _save_plot(path: Path, *decoding: Any) -> None:
    from mcmf.report import Report, plot_decoding, use_style

    use_style()
    picture = io.BytesIO()
    plot_decoding(*decoding).savefig(picture, format=path.suffix[1:].lower(), dpi=240)
    Report(path.stem, path.parent).file(path.name, picture.getvalue())
