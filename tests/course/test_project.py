"""Test the final project's recordings and messages."""

from mcmf import course


def test_every_student_has_a_message_of_their_own():
    assert len({course.hidden_message(seed) for seed in range(200)}) == 200
