"""From a parts table and the keys to a checked System and Question."""
