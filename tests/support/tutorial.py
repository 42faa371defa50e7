"""Builds a flowgraph from a tutorial's words, by the labels that its reader sees in GRC."""

import re

MONITOR, RECEIVER = "Link Monitor", "kofdm Receiver"
IDS = {RECEIVER: "receiver", MONITOR: "monitor", "Variable": "samp_rate"}
"""The variable is in each new flowgraph, and `support.examples` looks for the others."""


def rows(page, first_heading):
    (table,) = re.findall(rf"^\| {first_heading} \|.*?\n\n", page, re.S | re.M)
    lines = table.strip().splitlines()[2:]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def named(things, name):
    (thing,) = (each for each in things if each.name.lower() == name.lower())
    return thing


def flowgraph_of(page, platform):
    graph, blocks = platform.make_flow_graph(), {}
    graph.options_block.params["generate_options"].set_value("qt_gui")
    for label, parameters, _ in rows(page, "Block"):
        (key,) = (key for key, kind in platform.blocks.items() if kind.label == label)
        block = blocks[label] = graph.new_block(key)
        block.params["id"].set_value(IDS.get(label, key))
        for name, value in re.findall(r"(\w[^:;]*): `(.*?)`", parameters):
            named(block.params.values(), name).set_value(value)
    for _ in range(2):  # The first round imports the module, which the ports depend on.
        graph.rewrite()

    wires = [[cell.strip("`") for cell in row] for row in rows(page, "From")]
    (sentence,) = re.findall(f"join the Receiver's (.*) to the {MONITOR}'s", page)
    wires += [[RECEIVER, port, MONITOR, port] for port in re.findall(r"`(\w+)`", sentence)]
    for source, output, sink, entry in wires:
        graph.connect(named(blocks[source].sources, output), named(blocks[sink].sinks, entry))
    graph.rewrite()
    graph.validate()
    return graph
