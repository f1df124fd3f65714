import pytest

from sojourn import InputError
from sojourn._logs import Layout, read_stays


class Read:
    """The stays of a log as plain values."""

    def __init__(self, stays):
        self.stays = stays
        names = [*stays.states, None]
        self.moves = [
            (names[source], names[target], pytest.approx(duration, rel=1e-12))
            for source, target, duration in zip(stays.source, stays.target, stays.duration, strict=True)
        ]
        self.durations = pytest.approx(stays.duration.tolist(), rel=1e-12)
        self.notes = " ".join(stays.notes)


@pytest.fixture
def saved(tmp_path):
    """Text or bytes become a file; anything else is passed on."""

    def save(content):
        if not isinstance(content, str | bytes):
            return content
        path = tmp_path / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **options: Read(read_stays(saved(content), Layout(**options)))


@pytest.fixture
def refusal(read):
    def refuse(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return refuse
