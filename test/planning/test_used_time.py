import pytest

from ssqcqp_ros.planning.budget import Budget
from ssqcqp_ros.world.sections.settings import PlannerSettings


@pytest.mark.parametrize(("used", "left"), [(0, 6), (2, 4), (5, 3), (6.5, 2), (20, 1.5)])
def test_what_is_used_of_a_period_comes_off_the_budget_but_never_all_of_it(used, left):
    budget = Budget(PlannerSettings(period=10), used=used)
    assert budget.limits(1.0).deadline - budget.began == pytest.approx(left)
