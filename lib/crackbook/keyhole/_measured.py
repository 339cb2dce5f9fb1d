"""The fit to a field whose noise is correlated: generalised least squares on the means of cells."""

import cmath
import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from crackbook._checks import Array
from crackbook._errors import InputError
from crackbook.keyhole._found import Found
from crackbook.keyhole._noise import Cells, Noise, facet_length, spectra, whitening
from crackbook.keyhole._notch import Complex, Mask
from crackbook.keyhole._points import Points, residual_at
from crackbook.keyhole._potentials import Integers, Series
from crackbook.keyhole._regression import RIGID, Solution, block_of, determined, factor_of, solve
from crackbook.keyhole._selection import NEGLIGIBLE, shared_part

_ORDERS = (5, 7, 16)  # the fewest, the usual and the most. Smooth noise hides terms that still bias K
_FAILED = 4.5  # standard deviations of a failed facet; normal noise gets there once in 25,000 points
_BAND = 2.0  # facet lengths: on a real fatigue crack, the residual is plain noise beyond this distance
_FIRST_BAND = 0.15  # of the half-width, left out of the first fit until the true band is known
_NARROWER, _WORTH = 0.65, 0.6  # a ring is narrowed by the first factor if its error falls by the second
_EVIDENCE = 4.0  # for smooth noise. White noise seldom gives as much, and then its errors widen a little
_FEWEST_CELLS = 20


@dataclass(frozen=True, eq=False)
class _Screened:
    """Which points are sound, by an ordinary fit that resists the others."""

    solution: Solution
    residual: Complex
    straddling: Mask
    failed: Mask
    facet: float
    band: float
    crack_offset: float
    shared: bool  # facets clearly overlap, or straddle the crack


@dataclass(frozen=True, eq=False)
class Measured:
    """What stays fixed while the ring and the noise of a measured field are sought."""

    series: Series
    kappa: float
    terms: int | None
    robust: bool
    probes: Array  # rows that turn the terms' weights into the answer

    def run(self, points: Points, choose_ring: bool) -> tuple[Found, bool]:
        """The fit, and whether it found correlated noise or facets that straddle the crack.

        A series that cannot reach the whole field leaves a misfit, which widens the errors as smooth noise
        does. So the ring narrows for as long as that pays well.
        """
        best, correlated = self._fit(points)
        reach = abs(best.z[-1])
        while choose_ring and self._error(best) > NEGLIGIBLE:
            reach *= _NARROWER
            if (narrower := points.within(reach)).z.size < 8 * _FEWEST_CELLS:
                break
            try:
                trial, trial_correlated = self._fit(narrower)
            except InputError:
                break
            if self._error(trial) < _WORTH * self._error(best):
                best, correlated = trial, correlated or trial_correlated
            elif not self._strained(best):
                break
        return best, correlated

    def _strained(self, found: Found) -> bool:
        """Whether the ring seems to take in what the series cannot describe, such as a second tip."""
        spent = not self.terms and found.series.order[-1] > _ORDERS[-1] - 3
        return bool(spent or found.noise.band > abs(found.z[-1]) * found.points.length / 4)

    def _error(self, found: Found) -> float:
        solution = found.solution
        probes = self.probes[:, : solution.weights.size - RIGID]
        spread = np.linalg.norm(probes @ solution.spread[RIGID:], axis=1).max()
        answer = np.abs(probes @ solution.weights[RIGID:]).max() or 1.0
        return float(spread * math.sqrt(solution.variance) / answer) * (3 if self._strained(found) else 1)

    def _sizes(self, least: int, most: int, points: int) -> Integers:
        """The numbers of unknowns to choose from: at least three equations for each, if possible."""
        orders = [self.terms] if self.terms else range(3, most + 1)
        sizes = RIGID + np.searchsorted(self.series.order, orders, side="right")
        sizes = sizes[: max(1, np.searchsorted(sizes, 2 * points / 3, side="right"))]
        return sizes[min(least - 3, sizes.size - 1) :]

    def _fit(self, points: Points) -> tuple[Found, bool]:
        fewest, usual, most = _ORDERS
        some = points.sample()
        series = self.series.first(self._sizes(most, most, some.size)[-1] - RIGID)
        block = block_of(series, points.z[some], points.u[some], self.kappa)
        screened = self._screen(points, some, block)
        sound = ~(screened.straddling | screened.failed)
        used, block = np.flatnonzero(sound), block[:, sound[some]]
        _need(block.shape[1], points, screened.band)
        cells = Cells.of(points.z[used], _BAND * screened.facet)
        averaging = cells.averaging(np.searchsorted(used, some[sound[some]]))
        sampled = np.flatnonzero(averaging.sum(axis=1))
        averaging = averaging[sampled]
        _need(sampled.size, points, screened.band)
        if some.size < points.z.size:
            # The terms are averaged over the sample alone, but the noise over every point.
            everywhere = (cells.averaging(np.arange(used.size)) @ screened.residual[used])[sampled]
            extra = everywhere - averaging @ screened.solution.residual(block)
            extra = (averaging > 0).T @ extra * cmath.exp(1j * screened.solution.turn)
            block[-3:-1] += [extra, 1j * extra]
        means = (averaging @ block.T).T

        count = cells.count[sampled]
        alike = np.median(count) * math.pi * (screened.facet / cells.width) ** 2  # points in a facet
        choices = spectra(cells.centre[sampled], 1 / (count + alike))
        data, sizes = screened.solution.residual(means), self._sizes(fewest, most, count.size)
        size = self._sizes(usual, usual, count.size)[0]
        data = (
            data + screened.solution.weights[size:] @ means[size : max(size, screened.solution.weights.size)]
        )
        for _ in range(2):  # terms beyond the usual ones would pass for smooth noise
            matrix, evidence = whitening(choices, means[:size], data)
            factor = factor_of(means @ matrix)
            solution = determined(solve(factor, count.size, sizes))
            if solution.weights.size <= size + 4:
                break
            size, data = solution.weights.size, solution.residual(means)

        series = series.first(solution.weights.size - RIGID)
        residual = residual_at(series, solution, points.z[used], points.u[used], self.kappa)
        # Smooth noise leaves the rigid shift nearly free, so it is set to centre the residual.
        shift, weights = complex(residual.mean()), solution.weights.copy()
        weights[:2] += shift.real, shift.imag
        residual -= shift
        # The whitened equations are scaled to the scatter of one point.
        variance = float(np.var(residual)) / 2 + 1e-300
        scale = math.sqrt(variance / (solution.variance + 1e-300))
        solution = replace(
            solution,
            weights=weights,
            spread=solution.spread / scale,
            hidden=solution.hidden / scale,
            variance=variance,
            deformation=screened.solution.deformation,
        )
        length, inverse = points.length, cache(lambda: np.linalg.inv(matrix * scale))
        nearest_sampled = np.minimum(np.searchsorted(sampled, cells.label), sampled.size - 1)
        return Found(
            points,
            series,
            solution,
            self.kappa,
            used=used,
            outliers=np.flatnonzero(screened.failed),
            straddling=np.flatnonzero(screened.straddling),
            residual=residual,
            block=block,
            noise=Noise(math.sqrt(variance) * length, True, screened.facet * length, screened.band * length),
            whiten=lambda rows: (averaging @ rows.T).T @ matrix * scale,
            unwhiten=lambda white: (white @ inverse())[nearest_sampled],
            crack_offset=screened.crack_offset,
        ), evidence > _EVIDENCE or screened.shared

    def _screen(self, points: Points, some: Integers, block: Complex) -> _Screened:
        """Find the facets that straddle the crack or the hole's edge, and those that failed."""
        z, void, flank = points.z[some], points.from_void(), points.from_flank()[some]
        band = _FIRST_BAND * float(np.std(z)) if self.robust else 0.0
        failed, facet, false, offset = np.zeros(some.size, bool), 0.0, 0.0, 0.0
        for step in range(5):
            clear = void[some] >= band
            kept = clear & ~failed
            _need(int(kept.sum()), points, band)
            # Few terms at first, since many would bend to the failed facets.
            sizes = self._sizes(_ORDERS[0], min(_ORDERS[0] + 2 * step, 11), int(kept.sum()) // 2)
            rows = np.r_[: sizes[-1], -3:0]
            solution = determined(solve(factor_of(block[rows][:, kept]), int(kept.sum()), sizes[-1:]))
            residual = solution.residual(block)
            scatter = np.median(np.abs(residual[clear])) / math.sqrt(math.log(4))
            limit = max(_FAILED * scatter, NEGLIGIBLE * solution.deformation) if self.robust else math.inf
            failed = np.abs(residual) > limit
            if step in (1, 3):
                facet = facet_length(z[kept], residual[kept])
            if step and self.robust:
                false, offset = _false_band(flank, z.imag, failed)
                band = max(_BAND * facet, false)
        shared = false > 0 or shared_part(z[kept], residual[kept]) > 0
        if some.size < points.z.size:
            residual = residual_at(self.series, solution, points.z, points.u, self.kappa)
        straddling = void < band if band else np.zeros(void.size, bool)
        failed = (np.abs(residual) > limit) & ~straddling
        return _Screened(solution, residual, straddling, failed, facet, band, offset, shared)


def _false_band(distance: Array, y: Array, failed: Mask) -> tuple[float, float]:
    """How far from the flanks the outliers crowd, and the middle of that crowd across the slit."""
    order = np.argsort(distance, kind="stable")[: np.isfinite(distance).sum()]
    surplus = np.cumsum(failed[order] - 0.25)  # a slit that lies to one side spoils up to half of the points
    if not order.size or surplus.max() < 2:
        return 0.0, 0.0
    within = order[: surplus.argmax() + 1]
    crowd = y[within][failed[within]]
    return 1.25 * float(distance[within[-1]]), float(np.percentile(crowd, [5, 95]).sum())


def _need(count: int, points: Points, band: float) -> None:
    if count < _FEWEST_CELLS:
        raise InputError(
            f"too few points: beyond the facets that straddle the crack, within {band * points.length:.2g} m "
            f"of it, {count} independent ones are left and {_FEWEST_CELLS} are needed. Record a wider field"
        )
