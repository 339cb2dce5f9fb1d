"""Figures that the two pages on subsurface cracks share."""

from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse, Patch
from scipy.spatial import KDTree

from crackbook._checks import Array
from crackbook.studies import _maps
from crackbook.subsurface import EllipticalCrack, HertzContact, Pass, _stress
from crackbook.subsurface._touching import _friction, _rings

_STATES = {"open": "#ffffff", "sticks": "#333333", "slips": "#E69F00"}
_STATUS_COLUMN = "status (0 open; 1 sticks; 2 slips)"
_PIXELS = 240  # across a crack: about as many as a panel has on the page


def _outline(ax: Axes, crack: EllipticalCrack) -> None:
    ax.add_patch(Ellipse((0, 0), 2e3 * crack.a, 2e3 * crack.c, fill=False, lw=0.8))
    ax.set_aspect("equal")
    ax.grid(False)


def _status(ax: Axes, crack: EllipticalCrack, x: Array, y: Array, status: Any) -> None:
    """Colour each point of the faces as its nearest node, at (x, y) in metres."""
    u, v = np.meshgrid(*2 * [np.linspace(-1, 1, _PIXELS)])
    _, nearest = KDTree(np.c_[x.ravel() / crack.a, y.ravel() / crack.c]).query(np.dstack([u, v]))
    ax.imshow(
        np.ma.masked_where(np.hypot(u, v) > 1, status.ravel()[nearest]),
        ListedColormap(list(_STATES.values())),
        vmin=0,
        vmax=2,
        origin="lower",
        extent=(-1e3 * crack.a, 1e3 * crack.a, -1e3 * crack.c, 1e3 * crack.c),
        interpolation_stage="rgba",
    )
    _outline(ax, crack)


def _key(fig: Figure) -> None:
    patches = [Patch(facecolor=colour, edgecolor="k", lw=0.6, label=name) for name, colour in _STATES.items()]
    fig.legend(handles=patches, loc="outside upper center", ncols=3)


def draw_stress(crack: EllipticalCrack, stress: _stress.Stress) -> tuple[Figure, dict[str, Array]]:
    r, theta = np.linspace(0, 0.999, 21)[:, None], np.linspace(0, 2 * np.pi, 73)
    x, y = crack.a * r * np.cos(theta), crack.c * r * np.sin(theta)
    samples = _stress.sample(stress, x, y)
    limit = float(np.abs(samples).max()) or 1.0
    fig, axes = plt.subplots(1, 3, sharey=True, figsize=(7, 2.4))
    data = {"x (mm)": 1e3 * x.ravel(), "y (mm)": 1e3 * y.ravel()}
    for ax, index, values in zip(axes, ("zx", "zy", "zz"), samples, strict=True):
        mesh = ax.pcolormesh(
            1e3 * x, 1e3 * y, values, shading="gouraud", cmap="RdBu_r", vmin=-limit, vmax=limit
        )
        _outline(ax, crack)
        ax.set(xlabel="$x$ (mm)", title=rf"$\sigma_{{{index}}}$")
        ax.use_sticky_edges = False
        data[f"s{index} (MPa)"] = values.ravel()
    # Fixed ticks: automatic ones change width after the layout is made, and push the label off the figure.
    axes[0].set(ylabel="$y$ (mm)", yticks=1e3 * crack.c * np.array([-1, 0, 1]))
    fig.colorbar(mesh, ax=axes, label="stress (MPa)", shrink=0.8)
    return fig, data


def draw_faces(
    crack: EllipticalCrack, grid: _rings.Rings, state: _friction.State
) -> tuple[Figure, dict[str, Any]]:
    fig, ax = plt.subplots(figsize=(7, 3.2))
    _status(ax, crack, crack._size * grid.x, crack._size * grid.y, state.status)
    ax.use_sticky_edges = False
    ax.set(xlabel="$x$ (mm)", ylabel="$y$ (mm)")
    _key(fig)
    x, y = 1e3 * crack._size * grid.x.ravel(), 1e3 * crack._size * grid.y.ravel()
    return fig, {"x (mm)": x, "y (mm)": y, _STATUS_COLUMN: state.status.ravel()}


def draw_pass(crack: EllipticalCrack, contact: HertzContact, result: Pass) -> tuple[Figure, dict[str, Any]]:
    reach = crack.a + max(contact.half_length, crack.depth)
    chosen = np.abs(result.positions - np.linspace(-reach, reach, 8)[:, None]).argmin(axis=1)
    half_x, half_y = 1.3e3 * crack.a, 1.1e3 * max(crack.c, min(contact.half_width, 2 * crack.c))
    height = 1.3 + 3.2 * min(max(half_y / half_x, 0.4), 1.4)
    fig, axes = plt.subplots(2, 4, sharex=True, sharey=True, figsize=(7, height))
    for ax, i in zip(axes.flat, chosen, strict=True):
        _status(ax, crack, result.x, result.y, result.status[i])
        centre = 1e3 * result.positions[i], 1e3 * contact.offset
        patch = Ellipse(centre, 2e3 * contact.half_length, 2e3 * contact.half_width, fill=False, ls="--")
        patch.set_color("#c1272d")
        ax.add_patch(patch)
        ax.set(xlim=(-half_x, half_x), ylim=(-half_y, half_y))
        ax.set_title(f"contact at {centre[0]:.1f} mm".replace("-", "−"), fontsize="small")
    for ax in axes[1]:
        ax.set_xlabel("$x$ (mm)")
    for ax in axes[:, 0]:
        ax.set_ylabel("$y$ (mm)")
    _key(fig)
    return fig, {
        "position (mm)": np.repeat(1e3 * result.positions[chosen], result.x.size),
        "x (mm)": np.tile(1e3 * result.x.ravel(), chosen.size),
        "y (mm)": np.tile(1e3 * result.y.ravel(), chosen.size),
        _STATUS_COLUMN: result.status[chosen].ravel(),
    }


def draw_growth(growth: Mapping[str, Any], threshold: float) -> Figure:
    fig, (size, drive) = plt.subplots(1, 2, figsize=(7, 3))
    size.plot(growth["distance_km"], growth["a_mm"], "o-", ms=3, label="$a$, along the track")
    size.plot(growth["distance_km"], growth["c_mm"], "s--", ms=3, label="$c$, across it")
    size.set(xlabel="distance (km)", ylabel="semi-axis (mm)", ylim=(0, None))
    drive.plot(
        growth["distance_km"], growth["delta_K_eq_MPa_sqrt_m"], "ko-", ms=3, label="largest on the front"
    )
    drive.axhline(threshold, color="0.5", lw=0.8, label="threshold")
    drive.set(
        xlabel="distance (km)", ylabel=r"$\Delta K_\mathrm{eq}$ (MPa$\sqrt{\mathrm{m}}$)", ylim=(0, None)
    )
    for ax in (size, drive):
        ax.legend(loc="lower right")
    return fig


def draw_part(details: Any) -> Figure:
    """The crack from the side and from above, with the wheel's contact or the map that was read."""
    crack, contact = details.crack, details.contact
    a, c, depth = 1e3 * crack.a, 1e3 * crack.c, 1e3 * crack.depth
    fig, (side, plan) = plt.subplots(1, 2, figsize=(7, 2.4))
    reach = 2.2 * max(a, 1e3 * contact.half_length if contact else 0)
    drawn = min(depth, 2 * reach)  # a crack that is much deeper would be a dot
    side.fill_between([-reach, reach], -drawn - reach / 3, 0, color="0.9")
    side.plot([-a, a], [-drawn, -drawn], color="C1", lw=2.5)
    side.set(xlabel="$x$ (mm)", ylabel="$z$ (mm)", title="From the side", aspect="equal")
    side.set_yticks([0, -drawn], ["0", f"−{depth:.3g}"])
    side.grid(False)
    plan.set(xlabel="$x$ (mm)", ylabel="$y$ (mm)", title="From above")
    centre = np.zeros(2)
    if contact:
        half, width, y = 1e3 * contact.half_length, 1e3 * contact.half_width, 1e3 * contact.offset
        angle = np.linspace(0, np.pi, 41)
        side.fill(half * np.cos(angle), reach / 4 * np.sin(angle), color="C0", alpha=0.5)
        side.annotate("", (0.95 * reach, reach / 8), (1.1 * half, reach / 8), arrowprops={"arrowstyle": "->"})
        plan.add_patch(Ellipse((0, y), 2 * half, 2 * width, color="C0", alpha=0.3, lw=0))
        plan.plot([-reach, reach], [y, y], ":", color="C0", lw=1)
    elif details.map:
        name = max(details.map.stresses, key=lambda key: np.abs(details.map.stresses[key]).max())
        fig.colorbar(_maps.draw(plan, details.map, name, (0, 0)), label=f"{name} (MPa)")
        plan.set_title("The map as read")
        centre = 1e3 * details.centre
    else:
        szx, szy, szz = details.stress
        side.set_title(rf"From the side: $\sigma_{{zz}}$ = {szz:g} MPa")
        if shear := np.hypot(szx, szy):
            tip = 0.8 * min(a, c) * np.array([szx, szy]) / shear
            plan.annotate("", tuple(tip), tuple(-tip), arrowprops={"arrowstyle": "->"})
            plan.set_title(f"From above: {shear:.3g} MPa of shear")
    plan.add_patch(Ellipse((centre[0], centre[1]), 2 * a, 2 * c, fill=False, color="C1", lw=1.8))
    plan.set_aspect("equal")
    plan.autoscale_view()
    plan.grid(False)
    return fig
