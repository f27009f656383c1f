"""Joined into `amounts.py`."""

from relmilp.reading.parts.amounts import is_a_resource as is_a_resource
from relmilp.reading.parts.amounts import likely_resources as likely_resources
