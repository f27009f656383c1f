"""How stages make up a system: fault trees, their modules, and the decision diagram of each."""
