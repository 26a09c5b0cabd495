"""Ranks every single further fault: all by the linearised hydraulics, and the likeliest again by EPANET."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph
from scipy.special import logsumexp

from ..search import Budget
from .evidence import Evidence
from .trials import CLOSED, LEAK, SEALED, Fault, Trials, mean_of

#: The odds, against no further fault, of a leak, a shut link, a throttled one and a faulty logger, anywhere.
_LEAK_ODDS, _SHUT_ODDS, _THROTTLED_ODDS, _LOGGER_ODDS = 0.5, 0.4, 0.1, 0.1
#: Leaks beyond this share of the demand are rarer in proportion to their size.
_LARGE_LEAK = 0.05
#: The links times steps that one ranking may spend in EPANET, about two seconds' work, and its fewest and most runs.
_WORK, _FEWEST_RUNS, _MOST_RUNS = 3_000_000, 10, 300
#: Shutting a link can do this many times what the linearised hydraulics say.
_BEYOND_LINEAR = 3.0
#: A candidate is not run if its score is below this share of the best's, less this much.
_HOPELESS_SHARE, _HOPELESS_GAP = 0.5, 3.0
#: The share of the chance that a fault's area holds.
_CONFIDENCE = 0.95
#: Of candidates at least this share as likely as the best, the one is named that has most chance within so many links.
_AS_LIKELY, _NEAR = 0.1, 3


class Lead(NamedTuple):
    """The likeliest further fault."""

    fault: Fault
    #: The logarithm of the odds that there is one, anywhere.
    log_odds: float
    #: The chance of each (kind, place) that can't be told from it, likeliest first.
    area: dict[tuple[str, int], float]
    #: The logger whose offset would best explain the readings instead, and the logarithm of the odds of that.
    logger: int
    logger_log_odds: float
    #: As `log_odds`, if each pipe's roughness may be wrong too. One fault can hide another in that, so it comes last.
    wary_log_odds: float


class Ranking:
    """The candidates are the junctions, then the closable links. `trials` has the faults `found` in its model."""

    def __init__(self, trials: Trials, found: Sequence[Fault], doubted: Sequence[int]) -> None:
        self._trials, self._errors, judge = trials, trials.errors(trials.fit), trials.judge
        leaks = [fault.place for fault in found if fault.kind == LEAK]
        self.signatures = signatures = trials.signatures(leaks)
        self._junctions, self._drive = len(trials.model.junctions), trials.mean_drive(trials.fit)
        self._places = np.concatenate([np.arange(self._junctions), trials.links])
        self._loggers = judge.offsets.matrix.T.toarray()
        # A leak that was found may have another size, and may follow the pressure less than an emitter does.
        flows = [fault.value * self._drive[fault.place] for fault in found if fault.kind == LEAK]
        throttled = [fault for fault in found if fault.kind == CLOSED and not fault.is_shut]
        self._known = np.column_stack(
            [
                signatures.leaks[:, leaks] * flows,
                signatures.steady * flows,
                *(signatures.links[:, trials.links == fault.place] * fault.value for fault in throttled),
                self._loggers[:, doubted] * 100,
            ]
        )
        demand = float(np.maximum(mean_of(trials.fit, "demand")[: self._junctions], 0).sum())
        self._demand = demand or trials.model.units.flow_per_cfs
        self._stopping = judge.stopping_coefficients(trials.fit, trials.links)
        self._most = np.concatenate([2 * self._demand * (self._drive > 0), _BEYOND_LINEAR * self._stopping])
        for kind, place, _ in found:
            self._most[(self._places == place) & (self._is_leak == (kind == LEAK))] = 0.0
        self._shut: dict[int, np.ndarray] = {}
        self._is_run = np.zeros(len(self._places), dtype=bool)
        self._is_shut: np.ndarray = np.zeros_like(self._is_run)

    @property
    def _is_leak(self) -> np.ndarray:
        return np.arange(len(self._places)) < self._junctions

    def _column(self, candidate: int) -> np.ndarray:
        leaks, links = self.signatures[:2]
        return leaks[:, candidate] if candidate < self._junctions else links[:, candidate - self._junctions]

    def _weigh(self, likely: int | None, wary: bool = False) -> None:
        """Sets each candidate's score and size. A link that was not run stands for its being shut too."""
        trials, junctions, signatures = self._trials, self._junctions, self.signatures
        column = None if likely is None else self._column(likely)
        if likely is not None and self._is_shut[likely]:
            column = self._shut[likely]
        scatter = signatures.scatter if wary else None
        self._evidence = evidence = Evidence(
            trials.judge.offsets, trials.survey.offset, self._errors, self._known, signatures.loose, column, scatter
        )
        leaks = evidence.of_any_size(signatures.leaks, self._most[:junctions])
        links = evidence.of_any_size(signatures.links, self._most[junctions:])
        rarity = np.log1p(leaks.size / (_LARGE_LEAK * self._demand))
        odds = np.where(self._is_run[junctions:], _THROTTLED_ODDS, _THROTTLED_ODDS + _SHUT_ODDS) / len(trials.links)
        sized = np.concatenate([leaks.score - rarity + math.log(_LEAK_ODDS / junctions), links.score + np.log(odds)])
        shut = np.full(len(sized), -np.inf)
        if self._shut:
            columns = np.column_stack(list(self._shut.values()))
            shut[list(self._shut)] = evidence.of_full_size(columns) + math.log(_SHUT_ODDS / len(trials.links))
        self._scores = np.where(self._most > 0, np.logaddexp(sized, shut), -np.inf)
        self._sizes, self._is_shut = np.concatenate([leaks.size, links.size]), shut > sized

    def _run(self, candidate: int) -> None:
        """A leak's column becomes its true effect at its likely size. A link gets a second, for being shut."""
        trials, place, size = self._trials, int(self._places[candidate]), self._sizes[candidate]
        self._is_run[candidate], column = True, self._column(candidate)
        if candidate >= self._junctions:
            if not (fit := trials.run([Fault(CLOSED, place, SEALED)])).failure:
                self._shut[candidate] = effect = trials.errors(fit) - self._errors
                self._most[candidate] = max(column @ effect / (column @ column + 1e-300), 1e-12)
        elif size > 0 and not (fit := trials.run([self._fault(candidate)])).failure:
            flow = size / self._drive[place] * trials.mean_drive(fit)[place]
            column[:] = (trials.errors(fit) - self._errors) / max(flow, 1e-3 * size)
            self._drive[place] *= max(flow / size, 1e-3)

    def _fault(self, candidate: int) -> Fault:
        place, size = int(self._places[candidate]), float(self._sizes[candidate])
        if candidate < self._junctions:
            return Fault(LEAK, place, size / max(self._drive[place], 1e-9))
        # A throttled link passes less, so it takes a greater coefficient to lose the same head.
        passing = max(1 - size / max(self._most[candidate], 1e-12), 0.05)
        return Fault(CLOSED, place, SEALED if self._is_shut[candidate] else min(size / passing**2, SEALED))

    def lead(self, budget: Budget) -> Lead:
        trials = self._trials
        runs = int(np.clip(_WORK / (len(trials.model.links) * len(trials.fit.states)), _FEWEST_RUNS, _MOST_RUNS))
        self._weigh(None)
        self._weigh(int(self._scores.argmax()))
        for last in (False, True):
            least = min(_HOPELESS_SHARE * self._scores.max(), self._scores.max()) - _HOPELESS_GAP
            order = np.argsort(-self._scores, kind="stable")
            # The second pass runs the best leaks again, at their better sizes.
            waiting = order[(self._scores[order] > least) & ~(self._is_run & ~self._is_leak)[order]]
            bend = None
            for candidate in waiting[: runs // 2].tolist():
                budget.progress.check()
                if budget.over and self._is_run.any():
                    break
                linear = self._column(candidate).copy()
                self._run(candidate)
                if bend is None and candidate < self._junctions:
                    bend = self._column(candidate) - linear
            if bend is not None and not last and len(waiting) > runs // 2:
                # What the linearised hydraulics miss is much the same for leaks that act alike.
                rest = waiting[runs // 2 :]
                self.signatures.leaks[:, rest[rest < self._junctions]] += bend[:, None]
            self._weigh(int(self._scores.argmax()))
        lead = self._lead()
        if lead.log_odds < 0:
            return lead
        self._weigh(int(self._scores.argmax()), wary=True)
        wary = self._lead()
        # Its area allows for the pipes' roughness too.
        return lead._replace(wary_log_odds=wary.log_odds, area=wary.area)

    def _lead(self) -> Lead:
        log_odds = float(logsumexp(self._scores))
        chance = np.exp(self._scores - log_odds) if math.isfinite(log_odds) else np.zeros(len(self._scores))
        order = np.argsort(-chance, kind="stable")
        # Those that tie with the last are as little told apart.
        last = order[min(np.searchsorted(np.cumsum(chance[order]), _CONFIDENCE), len(order) - 1)]
        area = order[chance[order] >= 0.99 * chance[last]]
        named = self._central(area[chance[area] >= _AS_LIKELY * chance.max()], chance)
        both_ways = np.hstack([self._loggers, -self._loggers])
        loggers = self._evidence.of_any_size(both_ways, np.full(both_ways.shape[1], np.inf)).score
        return Lead(
            self._fault(named),
            log_odds,
            {(LEAK if c < self._junctions else CLOSED, int(self._places[c])): float(chance[c]) for c in area},
            int(loggers.argmax()) % self._loggers.shape[1],
            float(loggers.max()) + math.log(_LOGGER_ODDS / len(loggers)),
            log_odds,
        )

    def _central(self, likely: np.ndarray, chance: np.ndarray) -> int:
        """The candidate from which a crew would most likely find the fault close by."""
        graph, links, is_leak = self._trials.judge.solver.graph, self._trials.links, self._is_leak
        likely = (likely[self._is_run[likely]] if self._is_run[likely].any() else likely)[:_MOST_RUNS]
        ends = [np.concatenate([np.arange(self._junctions), nodes[links]]) for nodes in (graph.start, graph.end)]
        adjacency = graph.adjacency(np.ones(len(graph.start)))
        hops = np.minimum(*(csgraph.dijkstra(adjacency, False, end[likely], limit=_NEAR) for end in ends))
        apart = np.minimum(hops[:, ends[0]], hops[:, ends[1]]) + ~is_leak
        near = (apart <= _NEAR) & (is_leak[likely, None] == is_leak)
        return int(likely[np.argmax(near @ chance + _AS_LIKELY * chance[likely])])
