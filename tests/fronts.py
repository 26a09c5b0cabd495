"""Prasad and Park's index, and whole fronts of it, from EPANET's own toolkit and the published formula."""

import itertools

from epanet import toolkit

from networks import meets, reference


def index(network, bores, head, demand, least, flow=None):
    """Each is by name, and `least` is a head. A bore of 0 is no pipe."""
    surplus = needed = 0.0
    for node in network.junctions:
        at = [bores[p.name] for p in network.pipes if node.name in (p.start_node, p.end_node) and bores[p.name]]
        uniformity = sum(at) / (len(at) * max(at)) if at else 1
        surplus += uniformity * demand[node.name] * (head[node.name] - node.elevation - least)
        needed += demand[node.name] * (node.elevation + least)
    supplied = -sum(demand[node.name] * head[node.name] for node in (*network.reservoirs, *network.tanks))
    supplied += sum(flow[pump.name] * (head[pump.end_node] - head[pump.start_node]) for pump in network.pumps)
    return surplus / (supplied - needed)


def index_of(model, step, least):
    bores = {pipe.name: pipe.diameter * (pipe.status != "CLOSED") for pipe in model.pipes}
    return index(model, bores, step.head, step.demand, least, step.flow)


def whole_front(network, catalog, limits):
    """(cost, resilience) of every design that no other beats, in SI units."""
    points, names = [], [node.name for node in network.nodes]
    with reference(network) as epanet:
        for sizes in itertools.product(catalog, repeat=len(network.pipes)):
            if meets(epanet.solve([size.diameter for size in sizes]), network, limits):
                head, demand = (dict(zip(names, epanet.of_nodes(value))) for value in (toolkit.HEAD, toolkit.DEMAND))
                bores = {pipe.name: size.diameter for pipe, size in zip(network.pipes, sizes)}
                cost = sum(pipe.length * size.unit_cost for pipe, size in zip(network.pipes, sizes))
                points.append((cost, index(network, bores, head, demand, limits.min_pressure)))
    front = []
    for cost, value in sorted(points, key=lambda point: (point[0], -point[1])):
        if not front or value > front[-1][1]:
            front.append((cost, value))
    return front
