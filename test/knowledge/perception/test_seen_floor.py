import numpy as np

from support.fleets import CART
from support.scanning import INF, Rig


def test_floor_is_seen_where_beams_have_lately_been():
    rig = Rig()
    rig.scan([], view=180)
    assert rig.view().visibilities[0][:2] == (INF, 0)
    rig.scan([], (0, 0, 3.1), view=200)
    assert rig.view().visibilities[0][:2] == (INF, INF)
    rig.view(seconds=60)
    rig.scan([], view=180)
    assert rig.view().visibilities[0][:2] == (INF, 0)


def test_neither_a_dead_sector_nor_what_is_out_of_range_is_seen():
    rig = Rig()
    rig.scan([], far=0.8)
    assert 0.45 < rig.view().visibilities[0].ahead < 0.6
    rig, scan = Rig(), rig.make([])
    scan.ranges[160:200] = 0.0
    rig.send(scan)
    assert rig.view().visibilities[0][:2] == (0, INF)


def test_a_long_body_with_a_scanner_on_its_nose_may_drive_ahead_but_not_back_or_aside():
    rig = Rig(body=CART | {"drive": "omni"}, pose=[0.6, 0, 0])
    rig.scan([], (0, 0, 1), view=180)
    visibility = rig.view().visibilities[0]
    assert (visibility.ahead, visibility.behind, visibility.sides) == (INF, 0, (0, 0))


def test_a_long_body_may_back_over_the_floor_that_it_has_left():
    rig = Rig(body=CART, pose=[0.6, 0, 0])
    for x in np.arange(0, 0.51, 0.1):
        rig.scan([], (x, 0, 0), view=180)
    assert 0.35 < rig.view().visibilities[0].behind <= 0.5
