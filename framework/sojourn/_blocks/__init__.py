"""The frozen classes that a model is made of. Their fields are a model file's keys."""

from sojourn._blocks.composite import Block, Phase, Route, States
from sojourn._blocks.legs import Air, Ferry, Rail, Road
from sojourn._blocks.state import State
from sojourn._blocks.stops import Repair, Terminal

__all__ = ["Air", "Block", "Ferry", "Phase", "Rail", "Repair", "Road", "Route", "State", "States", "Terminal"]
