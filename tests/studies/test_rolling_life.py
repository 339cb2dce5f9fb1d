"""The rolling-life study: units, the bearing, users' growth curves and bad input."""

import numpy as np
import pytest

from crackbook import InputError, fatigue, rolling
from crackbook.book import _study

SHORT = {"source": "contacts", "length_mm": 0.05, "final_length_mm": 0.06, "compare": False}


def run(**changes):
    outcome, cautions = _study.solve("rolling-life", _study.find("rolling-life").defaults | changes)
    return {name: result.value for name, result in outcome.values.items()}, outcome, cautions


@pytest.fixture(scope="module")
def expected():
    crack, load = rolling.EdgeCrack.straight(5e-5, np.radians(25)), rolling.Contact(0.4, -0.05, 1.5e-4)
    laws = fatigue.Paris(1e-11, 3, 2.0), fatigue.Paris(5e-12, 3, 1.0)
    return rolling.grow_in_contact(crack, load, *laws, 6e-5, face_friction=0.2).cycles


def test_given_contacts_are_converted_to_the_librarys_units(expected):
    values, outcome, cautions = run(**SHORT)
    assert values["life_passes"] == pytest.approx(expected) and not cautions
    assert values["peak_pressure_MPa"] == pytest.approx(2 * 400 / (np.pi * 0.15))
    assert values["life_hours"] is None
    heavier = run(**SHORT, forces_N_per_mm=[440.0], half_widths_mm=[0.15 * 1.1**0.5])[0]
    assert outcome.changes()[0].value == pytest.approx(heavier["life_passes"], rel=0.03)
    assert outcome.tables["growth"]["length_mm"][-1] == pytest.approx(0.06)


def test_the_open_model_gives_the_papers_life_for_two_loads():
    values, _, _ = run(
        **SHORT | {"model": "open", "length_mm": 1.0, "final_length_mm": 4.0, "angle_deg": 90.0},
        forces_N_per_mm=[16310.0] * 2,
        half_widths_mm=[0.0],
        offsets_mm=[0.0, 3.0],
        surface_friction=0.3,
        paris_C_m_per_cycle=3.09e-12,
        paris_m=3.48,
    )
    assert values["life_passes"] == pytest.approx(7670, rel=0.02)  # Table 2, whose steps leave it 1.5% short


def test_a_bearing_counts_revolutions_and_hours():
    values, _, _ = run(**SHORT | {"source": "bearing", "clearance_mm": 0.0})
    passes = 14 * (1 - 11 / 60.5) / 2
    assert values["life_revolutions"] == pytest.approx(values["life_passes"] / passes)
    assert values["life_hours"] == pytest.approx(values["life_revolutions"] / (60 * 1500))
    line, radius = 4.08 * 12e3 / 14 / 11, 5.5 * (1 + 11 / 60.5)
    assert values["peak_pressure_MPa"] == pytest.approx(
        np.sqrt(line * 208e3 / 1.82 / np.pi / radius), rel=5e-3
    )


def test_a_curve_from_a_file_serves_either_mode(tmp_path, expected):
    path = tmp_path / "curve.csv"
    path.write_text("delta_K,da/dN\n0.1,5e-12\n100,5e-3\n")
    files = SHORT | {"rate_unit": "mm/cycle", "K_unit": "MPa m^0.5"}
    assert run(**files, shear_curve_file=str(path))[0]["life_passes"] == pytest.approx(expected)
    shared = {"growth_curve_file": str(path), "shear_paris_C_m_per_cycle": None, "shear_paris_m": None}
    values, outcome, _ = run(**files, **shared)
    assert values["life_passes"] == pytest.approx(expected) and "stands in" in outcome.summary


def test_lubricated_beside_dry_and_open(expected):
    values, outcome, _ = run(**SHORT | {"model": "pressurised", "compare": True, "toughness_MPa_sqrt_m": 5.0})
    assert (values["stop_reason"], values["life_passes"]) == ("toughness", 0) and "at once" in outcome.summary
    assert values["dry_life_passes"] == pytest.approx(expected)
    assert values["open_life_passes"] == np.inf


@pytest.mark.parametrize(
    "changes",
    [
        {"angle_deg": 180.0},
        {"final_length_mm": 0.01},
        {"offsets_mm": [0.0, 1.0]},
        {"half_widths_mm": [0.0], "model": "pressurised"},
        {"shear_paris_m": None},
        {"face_friction": -1.0},
        {"radial_load_kN": -1.0, "source": "bearing"},
    ],
)
def test_an_error_names_the_parameter(changes):
    with pytest.raises(InputError, match=next(iter(changes))):
        run(**SHORT | changes)


def test_the_crack_starts_to_grow_at_the_load_margin():
    def at(factor):
        loads = {"forces_N_per_mm": [400 * factor], "half_widths_mm": [0.15 * factor**0.5]}
        return run(**SHORT, **loads, shear_threshold_MPa_sqrt_m=2.0)

    margin = at(1.0)[0]["load_margin"]
    below, outcome, _ = at(0.97 * margin)
    assert (below["verdict"], at(1.03 * margin)[0]["verdict"]) == ("rests", "grows")
    assert below["load_margin"] == pytest.approx(1 / 0.97, rel=0.015)
    assert below["life_beyond_passes"] < np.inf and "more load makes it grow" in outcome.summary


@pytest.mark.parametrize(("strength", "verdict"), [(2000.0, "grows"), (700.0, None)])
def test_a_contact_beyond_shakedown_has_no_verdict(strength, verdict):
    assert run(**SHORT, yield_strength_MPa=strength)[0]["verdict"] == verdict


BEARING = SHORT | {"source": "bearing"}


def test_a_duty_cycle_adds_the_damage_of_its_classes(tmp_path):
    heavy, light = (
        run(**BEARING, radial_load_kN=kN, speed_rpm=rpm)[0] for kN, rpm in ((16.0, 600.0), (9.0, 3e3))
    )
    duty = {"duty_radial_loads_kN": [16, 9, 0, 99], "duty_speeds_rpm": [600, 3000, 1000, 0]}
    values, outcome, cautions = run(**BEARING, **duty, duty_shares=[20, 50, 20, 10])
    assert 1 / values["life_hours"] == pytest.approx(
        0.2 / heavy["life_hours"] + 0.5 / light["life_hours"], rel=0.01
    )
    assert values["peak_pressure_MPa"] == pytest.approx(heavy["peak_pressure_MPa"]) and not cautions
    assert "no load interaction" in outcome.summary
    path = tmp_path / "duty.csv"
    path.write_text("step;LOAD_N;speed [HZ];time [%];note\nup;16000;10;20;hot\non;9000;50;50;\noff;0;0;30;\n")
    assert run(**BEARING, duty_file=str(path))[0]["life_hours"] == pytest.approx(values["life_hours"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("load,share\n5,1\n", "state the unit of 'load'"),
        ("load [kN],axial [kN],share\n5,2,1\n", "has only load"),
        ("load [kN],,share\n5,2,1\n", "has only load"),
        ("factor,share\n1,1\n2,-1\n", "duty_shares"),
        ("factor,share\n1,1\n2,\n", "share holds nan"),
        ("factor,speed [rpm]\n1,100\n", "needs duty_shares"),
    ],
)
def test_a_doubtful_duty_file_is_refused(tmp_path, text, cause):
    (tmp_path / "duty.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        run(**BEARING, duty_file=str(tmp_path / "duty.csv"))


def test_wear_and_grinding(expected):
    values = run(**SHORT, grinding_depth_mm=1.0)[0]
    assert values["grinding_interval_passes"] == pytest.approx(expected, rel=1e-3)
    worn, outcome, _ = run(**SHORT, wear_nm_per_pass=1.2 * values["stopping_wear_nm_per_pass"])
    assert (worn["stop_reason"], worn["life_passes"]) == ("worn_away", np.inf)
    assert 1 < worn["load_margin"] < 1.2 and worn["life_beyond_passes"] < np.inf


def test_the_open_model_reports_the_shorter_life():
    values, _, cautions = run(
        **SHORT | {"model": "open", "length_mm": 1.0, "final_length_mm": 4.0, "angle_deg": 135.0},
        forces_N_per_mm=[16310.0],
        half_widths_mm=[0.0],
        surface_friction=0.3,
        paris_C_m_per_cycle=3.09e-12,
        paris_m=3.48,
    )
    crack, law = rolling.EdgeCrack.straight(1e-3, np.radians(135)), fatigue.Paris(3.09e-12, 3.48)
    worst = rolling.grow(crack, rolling.Contact(16.31, 0.3), law, 4e-3, search="global")
    assert values["life_passes"] == pytest.approx(worst.cycles) and "shorter life" in cautions[0]


@pytest.mark.parametrize(("above", "word"), [(1.005, "grows"), (1.1, "rests")])
def test_a_crack_is_not_said_to_rest_within_the_error_of_K(above, word):
    resting = SHORT | {"threshold_MPa_sqrt_m": 50.0, "shear_threshold_MPa_sqrt_m": 50.0}
    K = run(**resting)[0]["first_drive_MPa_sqrt_m"]
    assert run(**resting | {"shear_threshold_MPa_sqrt_m": above * K})[1].verdict.word == word


def test_a_worse_position_that_changes_no_life_raises_no_alarm():
    values, _, cautions = run(model="open", compare=False)
    assert values["life_passes"] == np.inf and not cautions
