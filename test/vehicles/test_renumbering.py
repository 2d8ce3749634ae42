import numpy as np

from ssqcqp_ros.vehicles.renumbering import Renumbering


def test_what_is_kept_for_a_vehicle_follows_it_as_others_join_and_leave():
    change = Renumbering("abc", "cdae")
    assert change.new_places.tolist() == [2, -1, 0]
    assert change.rows(np.array([[1.0], [2.0], [3.0]]), 9).tolist() == [[3], [9], [1], [9]]
    assert change.keys({0: "of a", 1: "of b"}) == {2: "of a"}
    of_c, of_d, of_a, of_e = change.items([["a"], ["b"], ["c"]], list)
    assert (of_c, of_d, of_a) == (["c"], [], ["a"]) and of_d is not of_e
