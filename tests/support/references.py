"""Reference runs: today's decisions for the inputs of every stored journal. Running this renews them."""

import json
import warnings

from beamsched_daemon.scheduler.rules import RULES_VERSION
from beamsched_offline.replay.journals import replay_journal
from tests.support.models import DATA

JOURNALS = sorted({path.parent for path in DATA.glob("**/*.journal")})


def reference_file(journal):
    return DATA / "runs" / f"{journal.name}.jsonl"


def decisions(journal):
    """For each: its targets, and to seven digits its index and the azimuth and range of each look."""
    with warnings.catch_warnings(action="ignore"):
        for decision, *_ in replay_journal(journal):
            aims = [number for look in decision.looks or () for number in (look.azimuth, look.range)]
            yield [decision.targets, [float(f"{number:.7g}") for number in (decision.index or 0, *aims)]]


if __name__ == "__main__":
    for one in JOURNALS:
        text = "".join(json.dumps(line) + "\n" for line in [{"rules": RULES_VERSION}, *decisions(one)])
        file = reference_file(one)
        before = file.read_text() if file.exists() else ""
        if before != text:
            file.parent.mkdir(exist_ok=True)
            file.write_text(text)
            is_same_version = before.partition("\n")[0] == text.partition("\n")[0]
            print(f"renewed {file.name}" + ": raise RULES_VERSION if it has been released" * is_same_version)
