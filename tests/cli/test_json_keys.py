"""JSON keys are kept in every release. Keys may be added here, but never changed or removed."""

import pytest

ANSWER = "model time_unit solver remark error tolerance within_tolerance"
DECISION = "time_unit solver within_tolerance"
KEYS = {
    "report MODEL": f"{DECISION} model error omitted failure steady transient totals",
    "passage MODEL --to failed --deadline 5 --visits": f"{ANSWER} to avoid probability mean sd moments times"
    " cdf quantiles deadline on_time lateness visits time_spent time_arriving phase_visits phase_time"
    " phase_time_arriving phase_failures costs phase_costs penalty",
    "transient MODEL --at 1 --all-starts": f"{ANSWER} times probabilities phases availability matrix",
    "steady MODEL": f"{ANSWER} probabilities embedded phases availability unavailability failure_frequency"
    " cost_rate cost_rates phase_cost_rates",
    "totals MODEL --at 1": f"{ANSWER} times uptime failures time_spent costs phase_time phase_uptime"
    " phase_failures phase_costs",
    "sensitivity MODEL": f"{DECISION} model figure value error methods derivatives errors elasticities notes"
    " phases influence rows",
    "sweep MODEL --vary repair/time=1,2": f"{DECISION} model parameters figures rows failures",
    "optimize MODEL --vary repair/time=1..2": f"{DECISION} model figure values ranges clock on_bound deadline"
    " value error before met",
    "check MODEL": "model time_unit states phases transitions start parameters",
    "plugins": "rows problems",
    "compare MODEL MODEL": f"{DECISION} models figures rows best",
}


@pytest.mark.parametrize("command", KEYS)
def test_the_keys_are_the_promised_ones(cli, pump, command):
    assert set(cli.json(*command.replace("MODEL", pump).split())) == set(KEYS[command].split())
