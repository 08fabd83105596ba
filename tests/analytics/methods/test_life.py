import pytest

from tests.support import analyse_file

REFERENCE = {
    "bearing_cage": (2.035319, 11792.18, -76.4369),
    "generator_fan": (1.058446, 26296.85, -135.1527),
    "bleed_system": (1.316610, 37789.99, -238.6605),
    "shock_absorber": (3.160470, 27718.72, -123.9954),
    "turbine_part_cracks": (1.484768, 2182.004, -309.6312),
    "turbine_wheel": (2.175780, 4677.723, -189.2872),
    "power_transformer": (3.465972, 81.44324, -1698.243),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_fits(shared, name):
    result = analyse_file("life", shared / "life" / f"{name}.csv")
    assert (*result["parameters"].values(), result["log_likelihood"]) == pytest.approx(REFERENCE[name], rel=1e-5)


def test_no_estimate_is_null_with_a_warning(tmp_path):
    (file := tmp_path / "lives.csv").write_text("time,event\n900,F\n300,S\n500,S\n800,S\n")
    result = analyse_file("life", file)
    assert result["parameters"] is None
    assert "no finite estimate" in result["warnings"][0]
