import numpy as np
import pytest

from core.base.sorted_rows import order_of


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_order_is_the_stable_one_for_any_times(seed):
    random = np.random.default_rng(seed)
    spread = random.normal(size=500) * 10.0 ** random.integers(-40, 40, 500)
    times = random.permutation(np.r_[spread, random.integers(0, 9, 500), -0.0, np.inf, 1e-320])
    for each in (times, times[::3], times[:0]):
        assert order_of(each).tolist() == sorted(range(len(each)), key=each.__getitem__)
