"""The subsurface-crack study: its units, its three loadings and its messages."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest

from crackbook import InputError, _files
from crackbook.book import _study
from crackbook.studies import _wheel_traffic, subsurface_plots
from crackbook.subsurface import EllipticalCrack
from crackbook.verification import _subsurface_example

EXAMPLE = _files.data_path("examples", "subsurface_stress_map.csv")


def study(**changes):
    outcome, cautions = _study.solve("subsurface-crack", _study.find("subsurface-crack").defaults | changes)
    return {name: entry.value for name, entry in outcome.values.items()}, outcome, cautions


@pytest.mark.parametrize("face_contact", [True, False])
def test_a_deep_penny_has_the_textbook_values(face_contact):
    values, _, cautions = study(
        a_mm=4, c_mm=4, depth_mm=1e6, szx_MPa=0, szy_MPa=50, szz_MPa=80, face_contact=face_contact
    )
    root = 2 * math.sqrt(0.004 / math.pi)
    assert values["K_I_max_MPa_sqrt_m"] == pytest.approx(80 * root)
    assert values["K_eq_max_MPa_sqrt_m"] == pytest.approx(root * math.hypot(80, 100 / 1.7))
    assert values["threshold_margin"] == pytest.approx(10 / values["K_eq_max_MPa_sqrt_m"])
    assert (values["critical_angle_deg"], values["life_km"], cautions) == (90, None, [])


def test_faces_touch_unless_told_not_to_and_then_overlap_is_flagged():
    shut, outcome, _ = study(depth_mm=1e6, szx_MPa=100, szz_MPa=-200)
    free, _, cautions = study(depth_mm=1e6, szx_MPa=100, szz_MPa=-200, face_contact=False)
    assert shut["K_II_max_MPa_sqrt_m"] == pytest.approx(0.4 * free["K_II_max_MPa_sqrt_m"])
    assert shut["touching_fraction"] == pytest.approx(1)
    assert "overlap" in cautions[0]
    fig, data = subsurface_plots.draw_faces(outcome.details.crack, *outcome.details.faces)
    plt.close(fig)
    assert set(list(data.values())[-1]) == {2}


def test_a_locked_crack_has_no_critical_point():
    values, outcome, _ = study(szz_MPa=-1000)
    assert (values["threshold_margin"], values["critical_angle_deg"]) == (math.inf, None)
    assert "locked" in outcome.summary


def test_the_example_map_gives_the_K_of_the_field_it_samples():
    stored, made = (
        np.loadtxt(text.splitlines()[1:], delimiter=",")
        for text in (EXAMPLE.read_text(), _subsurface_example.text())
    )
    assert np.allclose(stored, made, atol=0.11)
    _, outcome, cautions = study(stress_map_file=str(EXAMPLE), map_x_mm=7, map_y_mm=1)
    front = outcome.tables["front"]
    K = EllipticalCrack(5e-3, 3e-3, 4e-3, 0.3).sif(
        lambda x, y: _subsurface_example.CONTACT.stress(x + 7e-3, y + 1e-3, 5e-3),
        np.radians(front["phi_deg"]),
        face_friction=0.3,
    )
    assert np.abs(front["K_II_MPa_sqrt_m"] - K.K_II).max() < 0.01 * np.abs(K.K_II).max()
    assert not cautions


def test_a_map_needs_its_units_and_names_what_it_lacks(tmp_path):
    path = tmp_path / "plane.csv"
    path.write_text("x,y,szz\n" + "".join(f"{x},{y},1e8\n" for x in (-9, 9) for y in (-9, 9)))
    with pytest.raises(InputError, match="map_unit"):
        study(stress_map_file=str(path))
    mapped, _, cautions = study(stress_map_file=str(path), map_unit="mm", stress_unit="Pa")
    assert mapped["K_I_max_MPa_sqrt_m"] == pytest.approx(study(szx_MPa=0)[0]["K_I_max_MPa_sqrt_m"], rel=1e-3)
    assert "szx or szy" in cautions[0]
    with pytest.raises(InputError, match="does not reach"):
        study(stress_map_file=str(path), map_unit="mm", stress_unit="Pa", map_x_mm=5)


def test_a_wheel_in_engineering_units():
    """A small crack with no friction feels the range of the shear at its depth."""
    size = {"a_mm": 0.1, "c_mm": 0.1, "final_size_mm": 0.102, "depth_mm": 5, "wheel_radius_mm": 300}
    values, outcome, _ = study(loading="wheel", face_friction=0, threshold_MPa_sqrt_m=1, rtol=0.02, **size)
    radius = (0.75 * 0.1 * 0.3 * 2 * 0.91 / 210e3) ** (1 / 3)
    shear = np.ptp(outcome.details.contact.stress(np.linspace(-0.02, 0.02, 999), 0, 5e-3)[0])
    span = 4 / 1.7 * shear * math.sqrt(1e-4 / math.pi)
    assert values["contact_half_length_mm"] == pytest.approx(1e3 * radius)
    assert values["delta_K_II_max_MPa_sqrt_m"] == pytest.approx(span, rel=0.01)
    assert values["life_km"] == pytest.approx(2e-6 / (5e-12 * span**3) * 0.6e-3 * math.pi, rel=0.03)
    assert values["pressure_effect_percent"] == 0
    assert list(values) == list(study()[0])


@pytest.mark.parametrize(
    "changes",
    [
        {"depth_mm": 0},
        {"a_mm": -1},
        {"face_friction": -1},
        {"rtol": 0},
        {"szx_MPa": math.nan},
        {"loading": "wheel", "wheel_load_kN": 0},
        {"loading": "wheel", "final_size_mm": 5},
        {"traffic_loads_kN": [100.0, -5.0]},
        {"traffic_loads_kN": []},
        {"traffic_loads_kN": [100.0, 50.0, 20.0], "traffic_shares": [1.0, 2.0]},
        {"wear_mm_per_1000_km": -0.1},
        {"loading": "wheel", "face_contact": False},
        {"loading": "wheel", "stress_map_file": "plane.csv"},
        {"stress_map_file": "plane.csv", "map_columns": "x,y"},
    ],
)
def test_an_error_names_the_parameter(changes):
    with pytest.raises(InputError, match=list(changes)[-1]):
        study(**changes)


def test_a_wheel_load_implies_the_wheel_and_its_margin_is_a_load():
    quick = {"final_size_mm": None, "rtol": 0.03}
    values, outcome, cautions = study(wheel_load_kN=160.0, **quick)
    assert values["delta_K_eq_max_MPa_sqrt_m"] == pytest.approx(22.7, rel=0.02)
    assert "`loading` is taken as `wheel`" in outcome.summary
    at_margin = study(wheel_load_kN=160 * values["load_margin"], **quick)[0]
    assert at_margin["delta_K_eq_max_MPa_sqrt_m"] == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize(("strength", "failed"), [(900.0, []), (300.0, ["small-scale yielding"])])
def test_a_plastic_zone_as_large_as_the_crack_withholds_the_verdict(strength, failed):
    values, outcome, _ = study(yield_strength_MPa=strength)
    assert [check.name for check in outcome.checks if check.passed is False] == failed
    assert (values["verdict"] is None) == bool(failed) and values["load_margin"] < 1


def test_one_plane_of_a_solid_model_is_read_and_drawn(tmp_path):
    rows = [f"{x},{y},{z},{100 * z}" for x in (-9, 9) for y in (-9, 9) for z in (1, 2)]
    (tmp_path / "solid.csv").write_text("\n".join(["x (mm),y (mm),z (mm),szz (MPa)", *rows]))
    with pytest.raises(InputError, match="z_mm"):
        study(stress_map_file=str(tmp_path / "solid.csv"))
    values, outcome, _ = study(stress_map_file=str(tmp_path / "solid.csv"), z_mm=2.0)
    uniform = study(szx_MPa=0, szz_MPa=200)[0]
    assert values["K_I_max_MPa_sqrt_m"] == pytest.approx(uniform["K_I_max_MPa_sqrt_m"], rel=1e-3)
    figure = subsurface_plots.draw_part(outcome.details)
    assert figure.axes[1].collections[0].get_array().max() == pytest.approx(200)
    plt.close(figure)


TINY = {
    "a_mm": 0.1,
    "c_mm": 0.1,
    "final_size_mm": 0.1004,
    "depth_mm": 5,
    "threshold_MPa_sqrt_m": 0,
    "rtol": 0.03,
}


def test_traffic_from_lists_or_a_file_adds_up_the_damage(tmp_path):
    light, heavy = (study(wheel_load_kN=kN, offset_mm=y, **TINY)[0] for kN, y in ((60, -2), (120, 1)))
    lists = {"traffic_loads_kN": [60, 120], "traffic_offsets_mm": [-2, 1], "traffic_shares": [9, 1]}
    mixed, outcome, cautions = study(**lists, **TINY)
    damage = np.array([0.9 / light["life_km"], 0.1 / heavy["life_km"]])
    assert mixed["life_km"] == pytest.approx(1 / damage.sum(), rel=0.02)
    assert outcome.tables["traffic"]["damage"] == pytest.approx(damage / damage.sum(), abs=0.02)
    assert mixed["delta_K_eq_max_MPa_sqrt_m"] == heavy["delta_K_eq_max_MPa_sqrt_m"]
    assert "do not interact" in outcome.summary and not cautions

    (tmp_path / "traffic.csv").write_text("Share [%];Load [N];Offset [m]\n90;60000;-0,002\n10;120000;0,001\n")
    assert study(traffic_file=str(tmp_path / "traffic.csv"), **TINY)[0]["life_km"] == pytest.approx(
        mixed["life_km"]
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("load,share\n100,1\n", "no unit"),
        ("load (kN),offset (mm)\n100,1\n", "share"),
        ("load (kN),share\n100,1\n80,\n", "line 3"),
        ("load (kN),share\n100,1\n80,-1\n", "shares"),
    ],
)
def test_a_bad_table_of_traffic_is_refused(tmp_path, text, cause):
    (tmp_path / "traffic.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        study(traffic_file=str(tmp_path / "traffic.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "load_kN,offset_mm,traction,share\n100,2,0.2,3\n80,0,0.1,1\n",
        "Load N,Offset m,Traction %,Count\n1e5,0.002,20,3\n8e4,0,10,1\n",
        "No.;train;wheel load [lbf];lateral position (cm);traction [-];speed (km/h);passes\n"
        "1;freight;22480,9;0,2;0,2;80;3\n2;fast;17984,7;0;0,1;160;1\n",
    ],
)
def test_a_table_of_traffic_may_be_headed_in_several_ways(tmp_path, text):
    (tmp_path / "traffic.csv").write_text(text)
    found = _wheel_traffic._read(str(tmp_path / "traffic.csv"))
    expected = {"load_kN": [100, 80], "offset_mm": [2, 0], "traction": [0.2, 0.1], "share": [3, 1]}
    assert found == {role: pytest.approx(values, rel=1e-5) for role, values in expected.items()}


def test_a_column_of_traffic_that_is_not_understood_is_named(tmp_path):
    (tmp_path / "traffic.csv").write_text("load (kN),y (mm),share\n100,2,3\n")
    cautions = study(traffic_file=str(tmp_path / "traffic.csv"), **TINY)[2]
    assert any("'y (mm)' not used" in caution for caution in cautions)


def test_a_crack_that_wear_wakes_is_not_said_to_rest():
    resting = TINY | {"loading": "wheel", "depth_mm": 8, "threshold_MPa_sqrt_m": 2.5}
    assert study(**resting)[0]["verdict"] == "rests"
    values, _, _ = study(wear_mm_per_1000_km=0.05, **resting)
    assert values["verdict"] == "grows"
    assert values["final_depth_mm"] == pytest.approx(8 - 0.05e-3 * values["life_km"], rel=1e-3)
