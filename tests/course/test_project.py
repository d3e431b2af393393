"""Test the final project's recordings and messages."""

from mcmf import course


def test_every_student_has_a_message_of_their_own():
    assert len({course.hidden_message(seed) for seed in range(200)}) == 200


def test_only_the_whole_message_is_accepted(capsys):
    message = course.hidden_message(5)
    wrong = ["", message[:-1], message[1:], message + " ", message.lower()]
    for text in [message, course.hidden_message(6), *wrong]:
        course.check_message(text, 5)
        assert ("That is the message" in capsys.readouterr().out) == (text == message)
