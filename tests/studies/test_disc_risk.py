"""The disc-risk study, and the files that it reads."""

import math

import numpy as np
import pytest

from crackbook import InputError, Material, disc, fatigue
from crackbook.book import _study

RING = {"radii_mm": [200, 300], "thicknesses_mm": [50, 50], "rim_temperature_degC": 60.0}


def run(**changes):
    outcome, cautions = _study.solve("disc-risk", _study.find("disc-risk").defaults | RING | changes)
    return {name: result.value for name, result in outcome.values.items()}, outcome, cautions


@pytest.fixture
def file(tmp_path):
    def write(text, name="curve.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return str(tmp_path / name)

    return write


def test_own_curves_against_the_library_and_the_margin_against_another_run(file):
    own = {
        "anomalies_file": file("area (mm^2),exceedance (per kg)\n0.05,1e-5\n50,1e-8\n"),
        "detection_file": file("area_m2,POD (%)\n1e-6,0\n2e-5,90\n", "pod.csv"),
        "inspection_cycles": [12000, 4000],
    }
    values, outcome, cautions = run(**own)
    body = disc.Disc.uniform(0.2, 0.3, 0.05)
    hoop = disc.hoop_stress(body, Material(114e3, 0.34, 4430), 350 * math.pi, rim_stress=80)
    anomalies = disc.Anomalies([5e-8, 5e-5], [4430e-5, 4430e-8])
    plan = [disc.Detection(cycle, [1e-6, 2e-5], [0, 0.9]) for cycle in (4000, 12000)]
    expected = disc.risk(body, hoop, fatigue.Paris(2e-12, 3.6), 60, 0.34, anomalies, 20_000, plan)
    assert values["probability"] == pytest.approx(expected.probability, rel=1e-6) and not cautions
    assert values["verdict"] == "above" and "certification" in outcome.summary
    assert "does most" in outcome.summary
    assert values["best_probability"] <= outcome.tables["one_inspection"]["probability"].min() * 1.002
    at_margin = run(**own, cycle_maxima=[values["load_margin"]], cycle_minima=[0.0])[0]
    assert at_margin["probability"] == pytest.approx(1e-6, rel=0.04)


def test_no_best_time_is_advised_for_a_technique_that_finds_next_to_nothing(file):
    blind = file("area_m2,POD (%)\n1e-6,0\n2e-5,0.1\n")
    summary = run(detection_file=blind)[1].summary
    assert "No one inspection" in summary and "does most" not in summary


def test_no_inspection_and_a_failed_check():
    values, outcome, cautions = run(inspection_cycles=None, yield_strength_MPa=450.0)
    assert values["probability"] == values["uninspected_probability"] > 0
    assert (values["best_inspection_cycles"], values["verdict"], values["within_allowed"]) == (None,) * 3
    assert any("check of yield failed" in text for text in cautions)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("service_cycles", 0.0),
        ("inspection_cycles", [30000]),
        ("allowed_probability", 2.0),
        ("section_x_mm", [0, 1, 2]),
    ],
)
def test_errors_name_the_parameter(name, value):
    with pytest.raises(InputError, match=name):
        run(**{name: value})


@pytest.mark.parametrize(
    ("header", "area", "number"),
    [
        ("area (mm²),exceedance (1/m³)", 1e-6, 1),
        ("Area [um^2],Anomalies per mm3", 1e-12, 1e9),
        ("area_square_mil,larger_per_million_lb", 6.4516e-10, 1000 / 453592.37),
        ("size (in2),exceedance (per 10^6 lbs)", 6.4516e-4, 1000 / 453592.37),
    ],
)
def test_units_of_an_exceedance_curve(file, header, area, number):
    read = disc.read_anomalies(file(f"{header}\n20,1\n10,3\n"), density=1000)
    assert [*read.areas, *read.exceedances] == pytest.approx([10 * area, 20 * area, 3 * number, number])


@pytest.mark.parametrize(
    ("read", "text", "words"),
    [
        (disc.read_anomalies, "area,exceedance (per m^3)\n1,2\n2,1\n", r"like 'area \(mm"),
        (disc.read_anomalies, "area (mm^2),exceedance\n1,2\n2,1\n", "per kg"),
        (disc.read_anomalies, "area (mm^2),exceedance (per kg)\n1,2\n2,1\n", "density"),
        (disc.read_anomalies, "area (mm^2),n (per m^3)\n1,2\n2,3\n", "curve.csv: exceedances rises"),
        (disc.read_anomalies, "area (mm^2),area (m^2),n (per m^3)\n1,1,2\n2,2,1\n", "differ"),
        (disc.read_anomalies, "area (mm^2),n (per m^3)\n1,2\n2,\n3,1\n", "line 3"),
        (lambda path: disc.read_detection(path, 0), "area (mm^2),POD\n1,10\n2,90\n", "holds 10"),
        (disc.read_section, "x,r\n0,1\n1,1\n1,2\n", "unit"),
        (disc.read_section, "x (mm),y (mm)\n0,1\n1,1\n1,2\n", "x and radius"),
        (disc.read_section, "x (mm),r (mm)\n0,1\n1,2\n1,1\n0,2\n", "crosses"),
    ],
)
def test_a_file_in_doubt_is_refused(file, read, text, words):
    with pytest.raises(InputError, match=words):
        read(file(text))


def test_a_section_in_either_order_of_columns_and_closed(file):
    read = disc.read_section(file("radius (mm);z (mm)\n100;0\n100;20,5\n150;0\n100;0\n"))
    assert np.array(sorted(read.points)) == pytest.approx(np.array([(0, 0.1), (0, 0.15), (0.0205, 0.1)]))
