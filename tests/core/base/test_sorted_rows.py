import numpy as np
import pytest

from core.base import sorted_rows
from core.base.progress import Cancelled, watching
from core.base.sorted_rows import order_by, order_of


@pytest.mark.parametrize("seed", range(5))
def test_the_quick_order_is_the_stable_one_for_any_times(seed):
    random = np.random.default_rng(seed)
    spread = random.normal(size=500) * 10.0 ** random.integers(-40, 40, 500)
    times = random.permutation(np.r_[spread, random.integers(0, 9, 500), -0.0, np.inf, 1e-320])
    for each in (times, times[::3], times[:0]):
        assert order_of(each).tolist() == sorted(range(len(each)), key=each.__getitem__)


@pytest.mark.parametrize("subjects", [1, 7, 400, 100_000])
def test_sorting_in_batches_gives_the_one_stable_order_and_can_be_cancelled(subjects, monkeypatch):
    monkeypatch.setattr(sorted_rows, "BATCH", 50)
    random = np.random.default_rng(subjects)
    subject, drug = random.integers(subjects, size=1000), random.integers(-1, 2, 1000)
    time = random.choice([-1.5, 0, 3, np.inf, np.nan], 1000)
    assert order_by(subject, time, drug).tolist() == np.lexsort((drug, time, subject)).tolist()
    with watching(cancelled=lambda: True), pytest.raises(Cancelled):
        order_by(subject, time)
