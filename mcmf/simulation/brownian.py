"""Exact draws of how many Brownian molecules lie inside the receiver at given times.

Lengths are in receiver radii, from the receiver's centre. docs/particles.md explains the method.
"""

import numpy as np

from mcmf.paper.channel import DiffusionChannel
from mcmf.support.checks import Array, Counts

BATCH = 2**19  # molecule positions in memory at a time


class Cloud:
    """One release, seen at `times` (positive and rising), with the cheaper of two ways to draw."""

    def __init__(self, channel: DiffusionChannel, n_tx: int, times: Array) -> None:
        self.n_tx, self.times = n_tx, times
        flow = np.array([channel.flow_parallel, channel.flow_perpendicular, 0])
        self.centre = (np.outer(times, flow) - [channel.distance, 0, 0]) / channel.receiver_radius
        self.spread = 2 * channel.diffusion_coefficient / channel.receiver_radius**2  # variance/s
        self.decay = channel.decay_rate

        inside = channel.exact_cir(times, 1)
        once, twice = self._ceilings()

        # Where second sightings are rare, most molecules inside at j need no path at all.
        self.screened = twice.sum(axis=1) <= inside
        proposals = np.where(self.screened[:, None], twice, np.diag(once))
        self.proposals = proposals.cumsum()
        lone = np.where(self.screened, inside - twice.sum(axis=1), 0)
        self.shares = np.r_[lone, self.proposals[-1]]

        path_steps = self.proposals[-1] * len(times)
        plain_steps = 1 + np.exp(-self.decay * times[:-1]).sum()
        self.sparse = self.shares.sum() < 1 and path_steps < plain_steps
        load = path_steps if self.sparse else 1.0  # positions in memory for each molecule
        self.portion = max(1, int(BATCH / max(load, 1e-12)))  # molecules at a time
        self.releases = max(1, int(BATCH / (n_tx * load + len(times))))  # releases at a time

    def _ceilings(self) -> tuple[Array, Array]:
        """Ceilings on the chance of being inside at time j, and at both j and k."""
        times = self.times
        once = self._ceiling(np.linalg.norm(self.centre, axis=1), times, reach=1)
        a, b = np.triu_indices(len(times), 1)
        drift = np.linalg.norm(self.centre[b] - self.centre[a], axis=1)
        twice = np.zeros((len(times), len(times)))
        twice[a, b] = twice[b, a] = once[a] * self._ceiling(drift, times[b] - times[a], reach=2)
        return once, twice

    def draw(self, n_releases: int, rng: np.random.Generator) -> Counts:
        """Counts of shape (n_releases, len(times))."""
        method = self._seen_only if self.sparse else self._step_all
        counts = np.zeros((n_releases, len(self.times)), np.int64)
        for first in range(0, n_releases, self.releases):
            rows = counts[first : first + self.releases]
            for done in range(0, self.n_tx, self.portion):
                rows += method(min(self.portion, self.n_tx - done), len(rows), rng)
        return counts

    def _step_all(self, n_tx: int, n_releases: int, rng: np.random.Generator) -> Counts:
        release = np.repeat(np.arange(n_releases), n_tx)
        walk = np.zeros((len(release), 3))
        counts = np.empty((n_releases, len(self.times)), np.int64)
        for j, dt in enumerate(np.diff(self.times, prepend=0)):
            alive = rng.random(len(release)) < np.exp(-self.decay * dt)
            release, walk = release[alive], walk[alive]
            walk += np.sqrt(self.spread * dt) * rng.standard_normal(walk.shape)
            counts[:, j] = np.bincount(release[_norm2(walk + self.centre[j]) < 1], None, n_releases)
        return counts

    def _seen_only(self, n_tx: int, n_releases: int, rng: np.random.Generator) -> Counts:
        """Each molecule is inside at just one time j, or is proposed for (j, k), or is unseen."""
        n_times = len(self.times)
        drawn = rng.multinomial(n_tx, np.r_[self.shares, 0], size=n_releases)
        release = np.repeat(np.arange(n_releases), drawn[:, n_times])
        pick = self.proposals[-1] * rng.random(len(release))
        j, k = np.divmod(np.searchsorted(self.proposals[:-1], pick, side="right"), n_times)

        a, b = np.minimum(j, k), np.maximum(j, k)
        accepted, at_a, at_b = self._accept(a, b, rng)
        seen = self._sightings(a[accepted], b[accepted], at_a, at_b, rng)
        stands, kept = _count_once(seen, j[accepted], k[accepted])
        lone = self.screened[j]
        lone[accepted[stands]] = False

        path, time = np.nonzero(seen[kept])
        on_paths = release[accepted[kept]][path] * n_times + time
        alone = (release * n_times + j)[lone]
        extra = np.bincount(np.r_[on_paths, alone], minlength=n_releases * n_times)
        return drawn[:, :n_times] + extra.reshape(n_releases, n_times)

    def _accept(
        self, a: Counts, b: Counts, rng: np.random.Generator
    ) -> tuple[Counts, Array, Array]:
        """Which proposals for being inside at times a ≤ b pass, and where they are then.

        Each passes with the ratio of its two points' true density to the ceiling.
        """
        t, pair = self.times, a < b
        at_a = _in_ball(len(a), rng) - self.centre[a]
        at_b = np.where(pair[:, None], _in_ball(len(a), rng) - self.centre[b], at_a)
        gap = np.where(pair, t[b] - t[a], 1)
        drift = np.sqrt(_norm2(self.centre[b] - self.centre[a]))
        excess = (_norm2(at_a) - np.maximum(np.sqrt(_norm2(self.centre)) - 1, 0)[a] ** 2) / t[a]
        excess += (_norm2(at_b - at_a) - np.maximum(drift - 2, 0) ** 2) / gap
        accepted = np.flatnonzero(excess < 2 * self.spread * rng.standard_exponential(len(a)))
        return accepted, at_a[accepted], at_b[accepted]

    def _sightings(
        self, a: Counts, b: Counts, at_a: Array, at_b: Array, rng: np.random.Generator
    ) -> Array:
        """When each molecule is inside, given where it is at the times a ≤ b.

        A free walk, bent to pass through both points, is a Brownian bridge between them.
        """
        t = self.times
        gap = np.where(a < b, t[b] - t[a], 1)
        row, column = np.arange(len(a)), t[:, None]
        late = np.clip((column - t[a]) / gap, 0, 1) * (a < b)
        early = np.minimum(column / t[a], 1) - late
        step = np.sqrt(self.spread * np.diff(t, prepend=0))[:, None]
        distance2 = np.zeros((len(t), len(a)))
        for axis in range(3):
            walk = np.cumsum(step * rng.standard_normal(distance2.shape), axis=0)
            walk += early * (at_a[:, axis] - walk[a, row]) + late * (at_b[:, axis] - walk[b, row])
            distance2 += (walk + self.centre[:, axis, None]) ** 2
        alive = self.decay * (column - t[b]) <= rng.standard_exponential(len(a))
        seen = ((distance2 < 1) & alive).T
        seen[row, a] = seen[row, b] = True
        return seen

    def _ceiling(self, distance: Array, dt: Array, reach: int) -> Array:
        """Ball volume × survival over `dt` × the highest density within `reach` of `distance`."""
        variance = self.spread * dt
        exponent = -self.decay * dt - np.maximum(distance - reach, 0) ** 2 / (2 * variance)
        return 4 / 3 * np.pi * np.exp(exponent - 1.5 * np.log(2 * np.pi * variance))


def _count_once(seen: Array, own: Counts, other: Counts) -> tuple[Array, Array]:
    """Which proposals (own, other) stand, and which of those keep their path.

    Of all the pairs that could propose a path, one stands: `other` must be its first time besides
    `own`. And of all its times, one keeps it: the very first.
    """
    besides = seen.copy()
    besides[np.arange(len(seen)), own] = False
    stands = (own == other) | (besides.argmax(axis=1) == other)
    return stands, stands & (seen.argmax(axis=1) == own)


def _norm2(points: Array) -> Array:
    return np.einsum("ij,ij->i", points, points)


def _in_ball(n: int, rng: np.random.Generator) -> Array:
    direction = rng.standard_normal((n, 3))
    return direction * (np.cbrt(rng.random(n)) / np.sqrt(_norm2(direction)))[:, None]
