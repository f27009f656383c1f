"""The tables that go with the parts table: joins, and a history of demand. Start at `gather.py`."""
