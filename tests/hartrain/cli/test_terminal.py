"""What reaches the terminal from a user's files stays text."""

from hartrain._support import progress

SETS_THE_TITLE = "\x1b]0;title\x07"


def test_a_notice_sends_no_control_codes(capsys):
    with progress.shown():
        progress.log.warning("training saw no %s", SETS_THE_TITLE)
    assert capsys.readouterr().err.split() == ["warning:", "training", "saw", "no", "]0;title"]


def test_an_error_sends_no_control_codes(cli):
    message = cli("train", SETS_THE_TITLE, exit_code=2).stderr
    assert "]0;title" in message and "\x1b" not in message
