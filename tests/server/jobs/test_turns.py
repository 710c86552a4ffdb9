from collections import Counter

from hypothesis import given
from hypothesis import strategies as st

from riskwell_server.jobs.turns import Turns


def started(turns):
    return list(iter(turns.start_next, None))


def test_one_team_leaves_half_of_the_places_to_others():
    turns = Turns(4)
    for job in range(5):
        turns.add(job, "a")
    assert started(turns) == [0, 1]
    for job, team in enumerate("bbcd", 5):
        turns.add(job, team)
    assert started(turns) == [5, 7]
    turns.finish(0)
    assert started(turns) == [8]


def test_teams_alternate_in_a_single_place():
    turns, order = Turns(1), []
    for job, team in enumerate("aaabbc"):
        turns.add(job, team)
    assert (turns.withdraw(1), turns.withdraw(1)) == (True, False)
    while (job := turns.start_next()) is not None:
        order.append(job)
        turns.finish(job)
    assert order == [0, 3, 5, 2, 4]


@given(st.integers(1, 6), st.text("abcd", max_size=30), st.randoms(use_true_random=False))
def test_every_job_starts_and_no_team_waits_idle_beside_a_free_place(places, teams, random):
    turns, running, waiting = Turns(places), [], set(range(len(teams)))
    for job, team in enumerate(teams):
        turns.add(job, team)
    while running := running + started(turns):
        waiting -= set(running)
        held = Counter(teams[job] for job in running)
        assert len(running) <= places
        assert max(held.values()) <= (places + 1) // 2
        assert len(running) == places or all(held[teams[job]] for job in waiting)
        turns.finish(running.pop(random.randrange(len(running))))
    assert not waiting
