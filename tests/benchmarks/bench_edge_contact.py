"""A settled rolling pass over an edge crack with touching faces, beside finite elements.

The crack lies at 25 degrees and is half as long as the contact's half-width c. The drag is 0.05, the faces'
friction 0.2, and the load runs from -4c to 4c. The error is the largest in K_I or K_II at any position,
relative to the larger of the peak K_I and the range of K_II, against finite elements on a mesh twice
as fine as the one that is timed. Where they were not run (they cannot trap fluid), it is against our
solver with four times the nodes and steps. With trapped fluid the error lies in the leak after the peak; the
extremes are closer.

No published program was found that solves this problem, so the baseline is the book's own check:
nine-node finite elements condensed onto the faces, with an augmented Lagrangian for the contact, marched for
two passes. Its time includes the mesh and the factorisation, as the solver's does.

The lives compare the two fluids on one crack. Their paths differ, and the time follows the number of steps.
With trapped fluid the first two cracks stay straight. The third branches, swerves, and begins to zigzag.
The fourth hooks back and grows on in shear to ten times its length, long after a pressurised one is a pit.
"""

import warnings
from functools import partial

import numpy as np
from harness import Row, measure

from crackbook import ValidityWarning, fatigue
from crackbook.rolling import Contact, EdgeCrack, grow_in_contact
from crackbook.rolling._touching import _pass
from crackbook.verification import edge_fe

ANGLE, C, DRAG, MU = np.radians(25), 2.0, 0.05, 0.2
CRACK, LOAD = EdgeCrack.straight(1.0, ANGLE), Contact(np.pi * C / 2, DRAG, C)


def ours(x, fluid, refine=1.0):
    result = CRACK.roll(LOAD, x, MU, fluid, refine=refine)
    return np.array([result.K_I, result.K_II])


def finite_elements(x, fluid, fineness=1.0):
    wetting = _pass.mouth_pressure([LOAD], x)[:, None] if fluid else 0.0
    return np.array(edge_fe.Model(lambda r: 0 * r - ANGLE, fineness).roll(C, DRAG, x, MU, wetting)[:2])


def lives():
    law = fatigue.Paris(1e-11, 3.0)
    light, heavy = Contact(0.5, -0.05, 2e-4), Contact(0.6, -0.1, 2e-4)
    for case, degrees, length, load, final in (
        ("A life from 25 degrees", 25, 1e-4, light, 1.5e-4),
        ("A life from 40 degrees", 40, 0.5e-4, light, 1e-4),
        ("A life that turns", 25, 1e-4, heavy, 1e-3),
        ("A life that hooks", 15, 1e-4, heavy, 1e-3),
    ):
        problem = EdgeCrack.straight(length, np.radians(degrees)), load, law, law, final
        for fluid in ("pressurised", "trapped"):
            with warnings.catch_warnings(action="ignore", category=ValidityWarning):  # the note says why
                growth, cost = measure(partial(grow_in_contact, *problem, face_friction=MU, fluid=fluid), 5)
            note = f"{growth.history.length.size - 1} steps, {growth.stop_reason}"
            yield Row(case, fluid, cost, growth.error, note, refinement=True)


def run():
    rows = []
    for fluid, count in ((None, 300), ("pressurised", 300), ("trapped", 300), (None, 3000)):
        x, case = np.linspace(-4 * C, 4 * C, count), f"{count:,} positions, {fluid or 'dry'}"
        checked = count == 300 and fluid != "trapped"
        exact = finite_elements(x, fluid, fineness=2.0) if checked else ours(x, fluid, refine=4.0)
        scale = max(exact[0].max(), np.ptp(exact[1]))
        methods = [("EdgeCrack.roll", ours, not checked)]
        if checked:
            methods.append(("finite elements", finite_elements, True))
        for name, method, refinement in methods:
            K, cost = measure(lambda m=method, x=x, fluid=fluid: m(x, fluid), repeat=3)
            rows.append(Row(case, name, cost, float(np.abs(K - exact).max() / scale), refinement=refinement))
    return rows + list(lives())
