import math
from types import SimpleNamespace

import pytest

from producer import pacing
from producer.pacing import Pace


@pytest.fixture
def sweep(monkeypatch):
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(monotonic=lambda: clock.now))

    def pause_after(pace, *, wall, cpu, meanwhile=lambda: None):
        pace.start()
        meanwhile()
        clock.now += wall
        pace.finish(cpu)
        return pace.due - clock.now

    return pause_after


def test_a_plain_scan_lists_once(sweep):
    pace = Pace(None)
    assert pace.due == 0
    assert sweep(pace, wall=1, cpu=1) == math.inf


def test_a_small_source_is_swept_every_poll_and_a_slow_one_less_often(sweep):
    assert sweep(Pace(5), wall=0.01, cpu=0.01) == pytest.approx(5)
    assert sweep(Pace(5), wall=60, cpu=0.01) == pytest.approx(240)


@pytest.mark.parametrize("sources", [1, 7])
@pytest.mark.parametrize(("is_notified", "share"), [(True, 0.005), (False, 0.025)])
def test_the_sweeps_of_all_sources_keep_to_a_share_of_a_core(sweep, sources, is_notified, share):
    pace = Pace(5, sources)
    pace.note_gap(is_notified=is_notified)
    assert sources * 4 / sweep(pace, wall=4, cpu=4) == pytest.approx(share)


def test_a_gap_during_a_sweep_brings_one_more_whatever_the_poll(sweep):
    pace = Pace(1e6)
    assert sweep(pace, wall=1, cpu=1, meanwhile=lambda: pace.note_gap(is_notified=True)) == 40
    assert sweep(pace, wall=1, cpu=1) == 1e6
