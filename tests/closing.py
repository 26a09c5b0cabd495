"""Closures and fire flows by EPANET's own toolkit: a fresh model for each pipe, with the pipe really deleted."""

from dataclasses import replace

import numpy as np
from epanet import toolkit

from networks import reference
from waterwright.core.audit.limits import Limits
from waterwright.core.network.graph import Graph
from waterwright.core.network.inp_reader import parse_inp
from waterwright.core.outages import available_fire_flows, close_each_pipe

SI = "[OPTIONS]\nUNITS LPS\nACCURACY 0.00001\n"


def model_of(text):
    return parse_inp(SI + text) if isinstance(text, str) else text


def closures(model, least=20, **more):
    network = model_of(model)
    return close_each_pipe(network, Limits(least, **more).pressure_bounds(network)[0])


def fire_flows(model, least=20, **more):
    network = model_of(model)
    return available_fire_flows(network, Limits(least, **more).pressure_bounds(network)[0], least)


def hazen_williams(flow, length=1000, bore=100):
    """In m, for L/s and mm, with C = 130."""
    return 10.667 * length * (flow / 1000 / 130) ** 1.852 / (bore / 1000) ** 4.871


def delivered_share(network, least, without=None):
    """In percent, in a steady model. What is cut off is deleted too, as EPANET can't solve with it."""
    total = sum(node.demand for node in network.junctions)
    network = replace(network, pipes=[pipe for pipe in network.pipes if pipe.name != without])
    cut_off = Graph(network).cut_off(np.ones(len(network.links), dtype=bool))
    network = replace(network, junctions=[node for node, cut in zip(network.junctions, cut_off) if not cut]).joined()
    if not network.junctions:
        return 0.0
    ends = {name for link in network.links for name in (link.start_node, link.end_node)}
    network = replace(network, reservoirs=[node for node in network.reservoirs if node.name in ends])
    with reference(network) as epanet:
        toolkit.setdemandmodel(epanet.project, toolkit.PDA, 0, least, 0.5)
        return 100 * epanet.solve().of_nodes(toolkit.DEMANDFLOW)[: len(network.junctions)].sum() / total


def lost_shares(network, least):
    whole = delivered_share(network, least)
    return [max(whole - delivered_share(network, least, pipe.name), 0.0) for pipe in network.pipes]


def pressures_in_a_fire(network, node, flow):
    junctions = [replace(j, demand=j.demand + flow * (place == node)) for place, j in enumerate(network.junctions)]
    with reference(replace(network, junctions=junctions)) as epanet:
        return epanet.solve().of_nodes(toolkit.PRESSURE)[: len(junctions)]
