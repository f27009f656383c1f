"""How stages make up a system: series, networks and fault trees, each evaluated through binary decision diagrams.

Start at `network.py`, and then `diagram.py`. `written.py` and `fault_tree.py` hold a structure as the user wrote it.
`network_diagrams.py` and `fault_tree_diagrams.py` turn path sets, graphs and fault trees into diagrams.
"""
