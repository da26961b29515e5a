from pathlib import Path

import kfgp_ros.intake
from kfgp_ros.intake import cures as module
from kfgp_ros.intake.cures import cures
from kfgp_ros.intake.ledger import Account, Cause, Ledger
from kfgp_ros.intake.sharing.batch import Fault


def test_causes_and_flags_bring_their_own_cures():
    ledger = Ledger(lambda text: None)
    ledger.flag(Account("no_fix/pose"), "far", "it is far", "check datum")
    warning = "no_fix/pose: rejecting no_pose; no_fix/air: it is far; reset/pose: all else"
    assert cures(warning, ledger) == ["check datum", f"no_pose: {Cause.NO_POSE.value}"]
    assert cures("samples not used: too_old", ledger) == [f"too_old: {Fault.TOO_OLD.value}"]
    assert cures("something new", ledger) == []


def test_every_phrase_is_one_that_a_warning_has():
    paths = set(Path(kfgp_ros.intake.__file__).parents[1].rglob("*.py")) - {Path(module.__file__)}
    source = "".join(path.read_text("utf-8") for path in paths)
    phrases = [*module._BY_PHRASE, *module._LISTS_OF_CAUSES]
    assert [phrase for phrase in phrases if phrase not in source] == []
