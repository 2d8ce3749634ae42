import pytest

from ssqcqp_ros.knowledge.odometry.fix_log import Fix, FixLog

FIXES = [Fix(n / 2, (n, -n, n / 10), 2.0 * n, 3.0 * n) for n in range(6)]


@pytest.fixture
def log():
    filled = FixLog()
    for fix in FIXES:
        filled.add(*fix)
    return filled


def test_it_gives_back_what_was_added_from_either_end(log):
    assert [log[n] for n in range(-6, 6)] == FIXES * 2
    assert list(reversed(log)) == FIXES[::-1]
    with pytest.raises(IndexError):
        log[6]


def test_dropping_leaves_the_rest_whole(log):
    log.drop_newest()
    log.drop_oldest(1)
    log.drop_before(1.0)
    assert list(log) == FIXES[2:5]
