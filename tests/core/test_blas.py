"""Products by the Fortran routine are those of numpy, however the matrices lie in memory."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from waterwright.core.blas import _controls, one_thread, product

LAYOUTS = st.sampled_from([np.ascontiguousarray, np.asfortranarray, lambda matrix: np.repeat(matrix, 2, 1)[:, ::2]])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.tuples(*[st.integers(0, 5)] * 3), LAYOUTS, LAYOUTS)
def test_a_product_is_the_sum_over_the_shared_index(sizes, one, other):
    random = np.random.default_rng(0)
    first, second = random.normal(size=sizes[:2]), random.normal(size=sizes[1:])
    assert product(one(first), other(second)) == pytest.approx(np.einsum("ij,jk", first, second))


def test_the_threads_come_back_when_the_last_of_two_overlapping_runs_ends():
    def counts():
        return [get() for get, _ in _controls()]

    before, first, second = counts(), one_thread(), one_thread()
    first.__enter__()
    with second:
        first.__exit__(None, None, None)
        assert set(counts()) <= {1}
    assert counts() == before
