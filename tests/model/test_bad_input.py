"""Each fault gets one message with the file, the key, the cause and a fix."""

import pytest

import sojourn
from sojourn import InputError, Model, Road, Route


def state(keys):
    return f"states.a = {{ {keys} }}"


def law(table):
    return state(f'time = {{ {table} }}, to = "done"')


def phase(keys, top=""):
    return f'{top}\nroute = ["p"]\nphases.p = {{ {keys} }}'


def ferry(keys, top=""):
    return phase(f'block = "ferry", duration = 1, {keys}', top)


def doubling(levels):
    blocks = [
        f'blocks.b{k} = {{ route = ["x", "y"], phases.x.block = "b{k + 1}", phases.y.block = "b{k + 1}" }}'
        for k in range(levels)
    ]
    return phase(
        'block = "b0"', "\n".join([*blocks, f'blocks.b{levels} = {{ block = "road", duration = 1 }}'])
    )


ROAD = 'block = "road", duration = 1'
SIMPLE = state('time = 1, to = "done"')
FAULTS = [
    (state("time = 1, to = { done = 0.81, failed = 0.2 }"), "states.a.to", "sum to 1.01"),
    (state("time = 1, to = { done = 0.5, failed = 0.499999998 }"), "states.a.to", "sum to"),
    (state("time = 1, to = { done = 1.5, failed = -0.5 }"), "states.a.to.done", "from 0 to 1"),
    (state("to.done = { probability = 0.9, time = 1 }"), "states.a.to", "sum to 0.9"),
    (state("to.done = { probability = 1 }"), "states.a.to.done.time", "missing"),
    (state("time = 1, to.done = { probability = 1, time = 1 }"), "states.a.time", "own times"),
    (state('tiem = 1, to = "done"'), "states.a.tiem", "Did you mean 'time'"),
    (state('time = 1, to = "doen"'), "states.a.to", "Did you mean 'done'"),
    (state("time = 1, to = { done = 1, nowhere = 0 }"), "states.a.to", "unknown state 'nowhere'"),
    (state("time = 1"), "states.a.to", "missing"),
    (state('to = "done"'), "states.a.time", "missing"),
    (state('time = 1, to = "done", race.a = 1'), "states.a", "contradict"),
    (state("race = {}"), "states.a.race", "a clock"),
    (state('status = "faild"'), "states.a.status", "Did you mean 'failed'"),
    (state('time = -1, to = "done"'), "states.a.time", "negative"),
    (state('time = nan, to = "done"'), "states.a.time", "finite"),
    (state('time = true, to = "done"'), "states.a.time", "expected a number"),
    (state('time = "3/h", to = "done"'), "states.a.time", "not a time"),
    (state('time = "3 weeks", to = "done"'), "states.a.time", "unknown time unit"),
    (state('time = 1, to = ["done"]'), "states.a.to", "expected a name"),
    (state('time = 1, to_by_time = [{ until = 1, to = "done" }]'), "states.a.to_by_time", "the last"),
    (
        state(
            'time = 1, to_by_time = [{ until = 2, to = "a" }, { until = "60 min", to = "a" }, { to = "a" }]'
        ),
        "states.a.to_by_time",
        "do not increase",
    ),
    (state('cost_rate = "5 h"'), "states.a.cost_rate", "not a rate"),
    (law('dist = "weibul"'), "states.a.time.dist", "Did you mean 'weibull'"),
    (law("mean = 1"), "states.a.time", "no `dist`"),
    (law('dist = "exponential"'), "states.a.time", "missing"),
    (law('dist = "exponential", rate = 1, mean = 1'), "states.a.time", "contradict"),
    (law('dist = "exponential", rate = 1, unit = "m"'), "states.a.time.unit", "unknown time unit"),
    (law('dist = "exponential", rate = 1, shift = -1'), "states.a.time.shift", "negative"),
    (law('dist = "uniform", low = 2, high = "90 min"'), "states.a.time", "not below"),
    (law('dist = "scipy", name = "__import__"'), "states.a.time.name", "not a continuous family"),
    (state('time = 0, to = "a"'), "a", "a loop takes no time: a -> a"),
    (state('race = { a = 0, done = { dist = "exponential", rate = 1 } }'), "a", "no time"),
    (phase('block = "road", duration = 0', "repeat = true"), "p/moving", "no time"),
    (
        phase('block = "air", duration = 0, departures = ["09:00"]', 'repeat = true\nstart_at = "08:00"'),
        "p/waiting",
        "no time",
    ),
    ('states."a/b" = {}', "states.a/b", "'/'"),
    ('states."" = {}', "states", "empty"),
    ("states = {}", "states", "no states"),
    ("states = [1]", "states", "expected a table"),
    ("state.a = {}", "state", "Did you mean 'states'"),
    ("", "", "no `block`, `states` or `route`"),
    (f'start = "b"\n{SIMPLE}', "start", "unknown state 'b'"),
    (f'exits = ["a"]\n{SIMPLE}', "exits", "both a state and an exit"),
    (f"format = 2\nnovelty = 1\n{SIMPLE}", "format", "Upgrade"),
    (f'format = "1"\n{SIMPLE}', "format", "format = 1"),
    (f'time_unit = "hours."\n{SIMPLE}', "time_unit", "unknown time unit"),
    (f'repeat = "yes"\n{SIMPLE}', "repeat", "true or false"),
    (f"name = 3\n{SIMPLE}", "name", "a text"),
    (f"dedline = 3\n{SIMPLE}", "dedline", "Did you mean 'deadline'"),
    (f'start_at = "1.30 pm"\n{SIMPLE}', "start_at", "clock time"),
    (f'route = ["a"]\n{SIMPLE}', "", "contradict"),
    (phase('block = "raod", duration = 1'), "phases.p.block", "Did you mean 'road'"),
    (phase("duration = 1"), "phases.p", "no `block`"),
    (phase('block = "road"'), "phases.p.duration", "missing"),
    (phase(f"{ROAD}, failure_rat = 1"), "phases.p.failure_rat", "Did you mean 'failure_rate'"),
    (phase(f"{ROAD}, headway = 1"), "phases.p.headway", "unknown key"),
    (phase(f"{ROAD}, failure_rate = 1, failure = 2"), "phases.p", "contradict"),
    (phase(f"{ROAD}, disruption_rate = 1"), "phases.p.recovery", "missing"),
    (phase(f'{ROAD}, on_disruption = "resum"'), "phases.p.on_disruption", "Did you mean 'resume'"),
    (phase(f'{ROAD}, on.faild = "p"'), "phases.p.on.faild", "Did you mean 'failed'"),
    (phase(f'{ROAD}, on.done = "q"'), "phases.p.on.done", "unknown phase 'q'"),
    (phase(ROAD, 'on.failed = "q"'), "on.failed", "unknown phase 'q'"),
    (phase(ROAD, f"phases.q = {{ {ROAD} }}"), "phases.q", "on.done"),
    (phase(ROAD, f"phases.done = {{ {ROAD} }}"), "phases.done", "name of an exit"),
    (f'route = ["p", "p"]\nphases.p = {{ {ROAD} }}', "route", "twice"),
    (f'route = ["q"]\nphases.p = {{ {ROAD} }}', "route", "unknown phase 'q'"),
    (f'route = "p"\nphases.p = {{ {ROAD} }}', "route", "expected a list"),
    (f"route = []\nphases.p = {{ {ROAD} }}", "route", "empty"),
    (f"phases.p = {{ {ROAD} }}", "route", "missing"),
    (phase('exits = ["lost"], states.a = { time = 1, to = "lost" }'), "phases.p", "leads nowhere"),
    (phase('block = "g", duration = 1', f"blocks.g.{SIMPLE}"), "phases.p.duration", "no parameters"),
    (phase(ROAD, 'blocks.g.states.a = { time = 1, to = "b" }'), "blocks.g.states.a.to", "unknown state"),
    (
        phase('block = "g"', 'blocks.g = { route = ["x"], phases.x.block = "g" }'),
        "blocks.g.phases.x.block",
        "inside itself (g -> g)",
    ),
    (ferry("departures = []"), "phases.p.departures", "empty"),
    (ferry('departures = ["09:00", "25:00"]'), "phases.p.departures.1", "clock time"),
    (ferry('departures = ["Fri 21:00"]', 'start_at = "13:30"'), "phases.p.departures", "start_at"),
    (ferry('departures = ["09:00"], headway = 3'), "phases.p", "contradict"),
    (ferry("cancellation_probability = 0.1"), "phases.p.cancellation_probability", "no departures"),
    (
        phase('block = "terminal", standby = 1, transshipment = 1, transshipment_failure_probability = 0.1'),
        "phases.p.repair",
        "missing",
    ),
    (
        phase(
            'block = "terminal", standby = 1, transshipment = 1, '
            "dislocation_probability = 0.8, maintenance_probability = 0.3"
        ),
        "phases.p",
        "above 1",
    ),
    (
        f"periods = [{{ from = 2, set = {{}} }}, {{ from = 1, set = {{}} }}]\n{SIMPLE}",
        "periods.1.from",
        "order",
    ),
    (f"periods = [{{ from = -2, set = {{}} }}]\n{SIMPLE}", "periods.0.from", "negative"),
    (f'periods = [{{ from = 2, set."a/tim" = 1 }}]\n{SIMPLE}', "periods.0.set.a/tim", "Did you mean 'time'"),
    (f'periods = [{{ from = 2, set."a/status" = "down" }}]\n{SIMPLE}', "periods.0.set.states.a", "structure"),
    (f"periods = [{{ from = 2, set.repeat = true }}]\n{SIMPLE}", "periods.0.set", "structure"),
    (doubling(40), "", "1,099,511,627,776 states"),
    (doubling(60), "blocks.b49.phases.x", "50 levels"),
    ("a = " + "[" * 5000 + "]" * 5000, "", "nested too deeply"),
    ("a." * 100_000 + "a = 1", "", "hundreds of parts"),
    ("name = 0x" + "f" * 5000, "", "digits"),
    ("[states.a]\ntime = 6,5", "line 2", "decimal point"),
    ("[states.a]\ntime = 90 min", "line 2", "quotes"),
    ("[states.a]\nrepeat = true", "states.a.repeat", "above the first [table]"),
    ("[states.Łódź]", "line 1", "quotes"),
    ("[states.a]\n[states.a]", "line 2", "once"),
]


@pytest.mark.parametrize(
    ("text", "key", "message"), FAULTS, ids=[f"{key}: {said}" for _, key, said in FAULTS]
)
def test_a_fault_is_named(tmp_path, text, key, message):
    path = tmp_path / "model.toml"
    path.write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as refusal:
        sojourn.load(path)
    assert (refusal.value.file, refusal.value.key) == (str(path), key)
    assert message in str(refusal.value)
    assert refusal.value.fix


def test_rounding_in_probabilities_is_taken_and_removed():
    model = sojourn.loads(
        state("time = 1, to = { a = 0.3333333333, done = 0.3333333333, failed = 0.3333333333 }")
    )
    assert list(model.process.share) == pytest.approx([1 / 3] * 3, rel=1e-15)


def test_instant_states_outside_a_loop_are_taken():
    model = sojourn.loads('states.a = { time = 0, to = "b" }\nstates.b = { time = 2, to = "a" }')
    assert model.steady().probabilities == {"a": 0, "b": 1}


def test_shared_python_blocks_are_counted_before_they_are_expanded():
    block = Road(duration=1)
    for _ in range(40):
        block = Route({"x": block, "y": block})
    with pytest.raises(InputError, match="limit is 1,000,000"):
        _ = Model(block).process


def test_files_that_cannot_be_read(tmp_path):
    (tmp_path / "route.toml").write_text(SIMPLE)
    with pytest.raises(InputError, match=r"no such file. Did you mean 'route\.toml'"):
        sojourn.load(tmp_path / "rout.toml")
    with pytest.raises(InputError, match="cannot read"):
        sojourn.load(tmp_path)
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(300 * 2**20)
    with pytest.raises(InputError, match="larger than 256 MiB"):
        sojourn.load(tmp_path / "huge.toml")
