"""Stages that must be chosen together, because a network or a constraint ties them."""
