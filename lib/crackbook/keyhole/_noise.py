"""The noise of image correlation, estimated from the residuals of a fit.

It has two parts. One dies within a facet, and averages out. The other is smooth over many facets, and does
not. The points are averaged in cells wider than a facet, so that the first part is white; the second is a
Matern field of order 3/2. Its length and the ratio of the two follow from the restricted likelihood, which
allows for the noise that the series itself absorbs.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import eigh
from scipy.spatial import KDTree

from crackbook._checks import Array
from crackbook.keyhole._notch import Complex
from crackbook.keyhole._potentials import Integers
from crackbook.keyhole._regression import factor_of

CELLS = 250  # more cells change K by far less than its error, and the cost grows with their cube
_ANCHORS, _LAGS = 300, 14  # of the variogram
# Lengths tried for the smooth part, over the field's half-width. The series absorbs the longest waves, so the
# likelihood leans to short lengths, whose errors are too small. The second must therefore win clearly.
_RANGES, _HANDICAP = (1.0, 0.45), 8.0
_RATIOS = np.geomspace(1e-2, 1e5, 22)  # variances tried for it, over that of a cell's white part


@dataclass(frozen=True)
class Noise:
    """The noise that a fit found in its residuals.

    Attributes
    ----------
    std : float
        Of one displacement component at one point, in metres.
    correlated : bool
        Whether neighbours share it, so that the fit was by generalised least squares.
    length : float
        The distance in metres over which its short-range part dies: about a facet. Zero for white noise.
    band : float
        Points this close to the crack or the hole, in metres, were left out as facets that straddle it.
    """

    std: float
    correlated: bool = False
    length: float = 0.0
    band: float = 0.0


def facet_length(z: Complex, residual: Complex) -> float:
    """The length l in a (1 - exp(-d^2 / l^2)) + b d, fitted to the median variogram of the residual."""
    plane = np.column_stack([z.real, z.imag])
    tree, rng = KDTree(plane, balanced_tree=False), np.random.default_rng(0)
    anchors = rng.integers(z.size, size=_ANCHORS)
    pitch = float(np.median(tree.query(plane[anchors], 2)[0][:, 1]))
    width = math.sqrt(2) * float(np.std(z))
    if not pitch:
        return 0.0
    lags = np.geomspace(pitch, max(width / 3, 4 * pitch), _LAGS)
    aims = z[anchors] + lags[:, None] * np.exp(2j * np.pi * rng.random((_LAGS, _ANCHORS)))
    others = tree.query(np.stack([aims.real, aims.imag], axis=-1))[1]
    apart = np.abs(z[others] - z[anchors]).ravel()
    change = np.abs(residual[others] - residual[anchors]).ravel()
    # A grid has many equal distances, and the default sort orders them by the processor's instructions.
    order = np.argsort(apart, kind="stable")[(apart == 0).sum() :]
    order = order[: order.size - order.size % _LAGS].reshape(_LAGS, -1)
    distance, variogram = np.median(apart[order], axis=1), np.median(change[order], axis=1) ** 2
    scale = variogram + 0.1 * variogram.max() + 1e-300

    def misfit(length: float) -> float:
        rows = np.column_stack([-np.expm1(-((distance / length) ** 2)), distance]) / scale[:, None]
        best = np.linalg.lstsq(rows, variogram / scale, rcond=None)[0]
        return float(np.linalg.norm(rows @ best - variogram / scale))

    return float(min(np.geomspace(0.3 * pitch, max(width / 6, 1.2 * pitch), 24), key=misfit))


@dataclass(frozen=True, eq=False)
class Cells:
    """Square cells, aligned with the notch so that none lies across its slit."""

    label: Integers  # each point's cell
    count: Integers
    centre: Complex  # of each cell's points
    width: float

    @classmethod
    def of(cls, z: Complex, least: float) -> "Cells":
        """About CELLS cells, or fewer if they would be narrower than `least`."""
        width = float(np.std(z)) * math.sqrt(2 * math.pi / CELLS)  # right for a disc
        for _ in range(3):
            width = max(width, least)
            column, row = (np.floor(part / width).astype(np.int64) for part in (z.real, z.imag))
            key = (column - column.min()) * (np.ptp(row) + 1) + row - row.min()
            _, label, count = np.unique(key, return_inverse=True, return_counts=True)
            if count.size < 1.25 * CELLS:
                break
            width *= math.sqrt(count.size / CELLS)
        total = np.zeros(count.size, complex)
        np.add.at(total, label, z)
        return cls(label, count, np.asarray(total / count, complex), width)

    def averaging(self, some: Integers) -> sparse.csr_array:
        """The matrix that takes values at some of the points to their mean in each cell."""
        label = self.label[some]
        share = 1 / np.bincount(label, minlength=self.count.size)[label]
        return sparse.csr_array((share, (label, np.arange(some.size))), shape=(self.count.size, some.size))


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Axes in which the smooth part and the white part of the cells' noise are both uncorrelated."""

    axes: Array  # one column an axis; they give the white part a variance of 1
    smooth: Array  # the variance of the smooth part along each


def spectra(centre: Complex, white: Array) -> list[Spectrum]:
    """One for each length that is tried. `white` is each cell's relative variance."""
    half_width, root = math.sqrt(1.5) * np.std(centre), np.sqrt(white / np.median(white))
    found = []
    for share in _RANGES:
        apart = np.abs(centre[:, None] - centre) * (math.sqrt(3) / (share * half_width))
        values, vectors = eigh((1 + apart) * np.exp(-apart) / np.outer(root, root), driver="evd")
        found.append(Spectrum(vectors / root[:, None], np.maximum(values, 0)))
    return found


def whitening(choices: list[Spectrum], terms: Complex, data: Complex) -> tuple[Array, float]:
    """The matrix that makes the cells' noise white, applied from the right, and the evidence for it.

    The evidence is twice the logarithm of its restricted likelihood over that of white noise.
    """
    rows = np.vstack([terms, data])
    freedom = 2 * data.size - len(terms)

    def deviance(turned: Complex, variance: Array) -> float:
        factor = factor_of(turned / np.sqrt(variance))
        pivots = np.log(np.abs(factor.diagonal()) + 1e-300)
        return float(2 * (np.log(variance).sum() + pivots[:-1].sum() + freedom * pivots[-1]))

    trials = []
    for rank, spectrum in enumerate(choices):
        turned = rows @ spectrum.axes
        scores = np.array([deviance(turned, 1 + ratio * spectrum.smooth) for ratio in _RATIOS])
        likelihood = np.exp((scores.min() - scores) / 2)
        ratio = math.exp(likelihood @ np.log(_RATIOS) / likelihood.sum())
        trials.append(
            (float(scores.min()) + rank * _HANDICAP, spectrum.axes / np.sqrt(1 + ratio * spectrum.smooth))
        )
    best, matrix = min(trials, key=lambda trial: trial[0])
    return matrix, deviance(turned, np.ones(data.size)) - best
