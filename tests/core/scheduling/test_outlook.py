"""The cost of the rest of a run, against enumeration."""

import itertools

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from waterwright.core.scheduling.outlook import Outlook, Steps


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-2, 9), st.integers(0, 2)), min_size=1, max_size=5))
def test_with_one_tank_and_whole_volumes_the_outlook_is_the_least_cost(day):
    """Each period has a price and a demand. Up to two pumps add a unit each to a tank that holds six."""
    before, pumps = (grid.ravel() for grid in np.meshgrid(np.arange(7.0), np.arange(3)))
    periods = []
    for price, demand in day:
        after = before + pumps - demand
        periods.append(Steps(before, after, np.where((after >= 0) & (after <= 6), price * pumps**2, np.inf)))
    prices, demands = np.array(day).T
    plans = np.array(list(itertools.product(range(3), repeat=len(day))))
    for first in range(7):
        volumes = first + (plans - demands).cumsum(axis=1)
        least = (plans**2 @ prices)[((volumes >= 0) & (volumes <= 6)).all(axis=1)].min()
        assert Outlook(periods).rest(0, np.array([first])) == least
