"""Statements that the notebooks check, and their verdicts.

The list of all claims and verdicts is called the ledger. docs/paper.md explains how the verdicts
are chosen.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from mcmf.exact.ber import exact_ber
from mcmf.paper.channel import DiffusionChannel
from mcmf.paper.filters import all_filters
from mcmf.paper.gaussian import gaussian_ber, gaussian_threshold
from mcmf.paper.sampling import Sampling

# The verdicts that a notebook can choose for a claim that does not hold.
FAILURES = ("not reproduced", "misprint", "depends")
# The paper's channel, sampling and background. A notebook uses this tuple to check whether it runs
# with the paper's parameters.
PAPER = DiffusionChannel(), Sampling(), 2
# An approximate error rate is called loose if it differs from the exact rate by more than this
# factor. A factor of 2 is easy to see on the logarithmic axis of a figure.
LOOSE = 2
# An SINR counts as saturated if the slope of log SINR against log N_tx is below this value. Ten
# times as many molecules then add less than 1 dB. Users' copies of the notebooks import this name.
SATURATED = 0.1
# Seven values of N_tx, the number of released molecules, from 1e5 to 1e6. This range is at the
# right-hand end of Fig. 3, where errors become rare.
LAST_DECADE = tuple(10 ** (5 + i / 6) for i in range(7))


@dataclass(frozen=True)
class Claim:
    """A statement that a notebook checks, with the evidence and the result of the check.

    Pass a list of claims to `Report.claims` to show and save them.

    Parameters
    ----------
    claim : str
        The statement, as a sentence that makes sense on its own.
    where : str
        Where the statement is made, for example "Section IV" or "Fig. 3".
    evidence : str
        What was computed to check the statement.
    holds : bool or None
        Whether the check passed. None means that the statement was not tested.
    otherwise : {"not reproduced", "misprint", "depends"}
        The verdict if the check failed. Use "misprint" for a typing error in the paper, and
        "depends" if the result depends on a choice that the paper leaves open.

    Examples
    --------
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
            raise ValueError(f"`otherwise` must be one of {FAILURES}, got {self.otherwise!r}")

    def unless(self, untestable: bool, reason: str) -> "Claim":
        """Mark the claim as not tested if this run cannot test it.

        Parameters
        ----------
        untestable : bool
            True if this run cannot test the claim, for example because too few symbols were
            simulated.
        reason : str
            Why the claim cannot be tested. This text replaces the evidence.

        Returns
        -------
        Claim
            A copy with the verdict "not tested" if `untestable` is true, otherwise this claim.
        """
        return replace(self, evidence=reason, holds=None) if untestable else self

    def verdict(self, other_parameters: bool = False) -> str:
        """Return the verdict on the claim.

        Parameters
        ----------
        other_parameters : bool
            True if the claim assumes certain parameter values and this run used other values. The
            verdict "not reproduced" then becomes "not at these parameters".

        Returns
        -------
        str
            "holds", "not tested", "not at these parameters", or the value of `otherwise`.
        """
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
    """Measure how far the Gaussian approximation (13) is from the exact bit error rate (BER).

    Both BERs are computed at the threshold that minimises the approximate BER. They are compared
    for each of the paper's four filters and for each number of released molecules.

    Parameters
    ----------
    channel : DiffusionChannel, AbsorbingChannel or CustomChannel
        The channel.
    sampling : Sampling
        The times at which the receiver counts.
    background : float
        The expected number of molecules from other sources in each sample.
    n_txs : iterable of float
        The numbers of released molecules, in increasing order. The default is seven values from
        1e5 to 1e6.
    floor : float
        The lowest BER of interest. For each filter, the comparison stops before the first value of
        `n_txs` at which the approximate BER is below `floor`.

    Returns
    -------
    dict of str to float
        For each filter's name, the largest ratio between the two BERs. Each ratio is the higher
        BER divided by the lower BER, so 1 means perfect agreement. A filter is left out if its
        approximate BER is already below `floor` at the first value of `n_txs`.
    """
    gaps: dict[str, float] = {}
    done = set()
    for n_tx in n_txs:
        csi = channel.csi(n_tx, sampling, background)
        for name, f in all_filters(csi).items():
            if name in done:
                continue
            threshold = gaussian_threshold(csi, f)
            approximate = gaussian_ber(csi, f, threshold)
            if approximate < floor:
                done.add(name)
                continue
            ratio = max(exact_ber(csi, f, threshold), 1e-300) / approximate
            gaps[name] = max(gaps.get(name, 1), ratio, 1 / ratio)
    return gaps
