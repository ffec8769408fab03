"""Mappings and shortcuts for tables that are small enough to write out."""

from dataclasses import replace

from core import Mapping
from tests.support import gaps

BASE = Mapping(id="id", event="e", treatment="z")
GAPS, SPANS = replace(BASE, gap="w"), replace(BASE, start="a", stop="b")


def spans(rows, **changes):
    return gaps(f"id,a,b,e,z\nok,0,5,1,0\n{rows.replace(' ', chr(10))}\n", SPANS, **changes)
