"""Every threshold by which `auto` chooses what to do, with its reason."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Limits count work and never seconds, so that a run can be repeated."""

    #: Heuristics to do without, by the names in `steps.HEURISTICS`. It is for measuring what each one earns.
    left_out: frozenset[str] = frozenset()
    #: Ends with the first good design, for callers that want only to see what pressures it has.
    opening_only: bool = False
    #: The hydraulic steps that trying every design may take: about a second or two. Ten times as many are spent
    #: before giving up on the limits.
    enumerated_steps: int = 10_000
    #: Up to this many pipe groups, the steps between sizes outweigh the differences between basins.
    few_groups: int = 25
    #: With tanks, a linear program takes a whole run to set up, and pays only up to this many groups.
    few_groups_with_tanks: int = 200
    #: Up to this many groups and links, a solve costs less than a linear model errs, so EPANET tries pairs of moves.
    paired_groups: int = 100
    paired_links: int = 200
    #: A linear program is dense in the pipe groups. Beyond this many, programs see only a window of the network.
    program_groups: int = 2_500
    #: The work of one task of trials, in links solved. It takes about half a second, so tasks soon share their gains.
    task_work: int = 1_200_000
    #: The work that each solve takes whatever its size, in links.
    solve_overhead: int = 400
    #: Flow limits govern where they keep this share of the cost of the enlarged pipes from being saved.
    governing_share: float = 0.4
    #: The best basins that are kept, and the share by which one must be cheaper than another to count as different.
    elite: int = 6
    distinct: float = 1e-4
    #: The search has stalled after this many tasks without a gain, or one for each so many pipe groups, or as many
    #: again as its last gain took.
    patience: int = 8
    groups_a_task: int = 3
    #: Where pipes may be left unbuilt, every choice of them is a basin, so the search is this many times as patient.
    optional_patience: int = 5
    #: An independent line of hops that arrives at the incumbent again says as much as this many tasks without a gain.
    #: Among few groups it says nothing, since the best rounding may lie in another basin.
    confirmation: int = 4
    #: The most turns that a step sits out after failing.
    longest_rest: int = 3
    #: The tasks after which a search without a feasible design ends.
    attempts: int = 12

    def uses(self, heuristic: str) -> bool:
        return heuristic not in self.left_out
