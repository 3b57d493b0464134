"""The rings of the Vialov disc."""

import numpy as np
import pytest
from commands import ROOT

from fssa.mesh.meshing import ring_widths
from fssa.mesh.shapes import make_footprint
from fssa.study.plan import load_plan


def test_the_exponent_1_gives_every_digit_of_the_geometric_series():
    series = np.geomspace(17.4, 1, 37)
    assert np.array_equal(ring_widths(750, 37, 17.4, 1), series * (750 / series.sum()))


def test_a_larger_exponent_keeps_the_rings_narrow_further_in():
    assert ring_widths(19, 3, 16, 2) == pytest.approx([16, 2, 1])


def test_the_shipped_footprints_fit_the_papers_words():
    points = load_plan([ROOT / "config/differences.yaml"]).points["dome_20_years"]
    cases = {point.jobs["main"].mesh_name: point.jobs["main"].case for point in points}
    assert len(cases) == 4
    for case in cases.values():
        footprint = make_footprint(case.geometry, case.mesh, {})
        widths = np.diff(np.unique(footprint.radii.round(6)))
        inside = 3.45 if case.mesh.grading == 1 else 60
        found = len(footprint.cells), widths[-1], widths[0]
        assert found == pytest.approx((3858, 3.45, inside), rel=0.02)
