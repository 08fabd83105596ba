import numpy as np

from analytics.common.packing import pack, unpack


def test_inputs_come_back_as_they_went():
    arrays = {
        "gaps": np.array([[1.5, np.nan], [2, 3]]).T,
        "none": np.empty((0, 3)),
        "flags": np.array([True]),
        "text": np.array(["é\n", ""], dtype=object),
    }
    back = unpack(pack({"nested": arrays, "note": "two\nlines", "limit": np.inf}))
    assert (back["note"], back["limit"]) == ("two\nlines", np.inf)
    for name, array in arrays.items():
        np.testing.assert_array_equal(back["nested"][name], array)
