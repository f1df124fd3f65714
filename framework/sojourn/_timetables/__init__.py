"""Processes that wait for timetables.

Which way a run goes does not depend on the clock, so chances and numbers of visits are those of the same
chain with no waiting. Between timetables the process is semi-Markov, and each timetable turns the CDF of the
arrivals at it into atoms: the chance of each sailing.
"""

from __future__ import annotations

from sojourn._timetables.clock import clock_text
from sojourn._timetables.connections import Connection, Sailing, connections
from sojourn._timetables.network import obstacle

__all__ = ["Connection", "Sailing", "clock_text", "connections", "obstacle"]
