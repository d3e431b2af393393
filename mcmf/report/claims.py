"""A statement that a notebook checks, and its verdict. docs/paper.md gives the ledger's rules."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from mcmf.exact.ber import exact_ber
from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.filters import all_filters
from mcmf.paper.gaussian import gaussian_ber, gaussian_threshold
from mcmf.paper.sampling import Sampling

FAILURES = ("not reproduced", "misprint", "depends")
PAPER = DiffusionChannel(), Sampling(), 2  # its channel, its sampling and its background
LOOSE = 2  # a factor between two error rates that is plain to see in a figure
LAST_DECADE = tuple(10 ** (5 + i / 6) for i in range(7))  # of Fig. 3, where errors get rare


@dataclass(frozen=True)
class Claim:
    """A statement, where it is made, what was computed, and whether it holds (None: untested).

    `otherwise` is the verdict if it does not hold.

    >>> Claim("2 + 2 = 5", "Section I", "the sum is 4", 2 + 2 == 5, "misprint").verdict()
    'misprint'
    """

    claim: str
    where: str
    evidence: str
    holds: bool | None
    otherwise: str = "not reproduced"

    def __post_init__(self) -> None:
        if self.otherwise not in FAILURES:
            raise ValueError(f"otherwise must be one of {FAILURES}, not {self.otherwise!r}")

    def unless(self, untestable: bool, reason: str) -> "Claim":
        """This claim, or if it is `untestable`, the same as not tested for that `reason`."""
        return replace(self, evidence=reason, holds=None) if untestable else self

    def verdict(self, other_parameters: bool = False) -> str:
        if self.holds is None:
            return "not tested"
        if self.holds:
            return "holds"
        if other_parameters and self.otherwise == "not reproduced":
            return "not at these parameters"
        return self.otherwise


def gaussian_gaps(
    channel: DiffusionChannel,
    sampling: Sampling,
    background: float,
    n_txs: Iterable[float] = LAST_DECADE,
    floor: float = 1e-9,
) -> dict[str, float]:
    """For each filter, the largest factor between (13) and the exact BER, either way.

    The thresholds minimise (13). Of the rising `n_txs`, those count at which (13) is above `floor`.
    """
    gaps: dict[str, float] = {}
    done = set()
    for n_tx in n_txs:
        csi = channel.csi(n_tx, sampling, background)
        for name, f in all_filters(csi).items():
            if name in done:
                continue
            threshold = gaussian_threshold(csi, f)
            promised = gaussian_ber(csi, f, threshold)
            if promised < floor:
                done.add(name)
                continue
            ratio = max(exact_ber(csi, f, threshold), 1e-300) / promised
            gaps[name] = max(gaps.get(name, 1), ratio, 1 / ratio)
    return gaps
