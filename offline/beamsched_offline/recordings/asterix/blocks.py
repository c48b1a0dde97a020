"""From a data block to its reports, by the edition that its sender uses."""

import itertools

from .categories import cat001, cat010, cat021, cat048, cat062, service
from .layout import Undecodable, extended
from .report import Edition, Report

CATEGORIES = {
    48: cat048.EDITIONS,
    62: cat062.EDITIONS,
    21: cat021.EDITIONS,
    1: cat001.EDITIONS,
    10: cat010.EDITIONS,
    2: service.EDITIONS_2,
    34: service.EDITIONS_34,
}
# A category and a length come before the records.
HEADER = 3
# A block does not say its edition. After this many blocks in one, a block that fits only another is damaged.
_BLOCKS_TO_SETTLE = 8
# A clock may run on a little past midnight before it is set back.
_LATEST_TIME_OF_DAY = 87_000


def is_sound(report: Report) -> bool:
    """Whether a report could be real, and is not the chance reading of other bytes."""
    return (
        report.sac is not None
        and (report.tod_s or 0) < _LATEST_TIME_OF_DAY
        and abs(report.lat or 0) <= 90
        and abs(report.lon or 0) <= 180
    )


def _decode(block: bytes, edition: Edition) -> list[Report]:
    """In the older categories, a record with no source has that of the one before it."""
    reports = [edition.read(items) for items in edition.layout.records(block[HEADER:])]
    for before, report in itertools.pairwise(reports) if block[0] < 10 else ():
        if report.sac is None:
            report.sac, report.sic = before.sac, before.sic
    return reports


class Blocks:
    def __init__(self) -> None:
        # By SAC and SIC: the edition, and how many blocks in a row have fitted it.
        self._habits: dict[bytes, tuple[Edition, int]] = {}

    def reports(self, block: bytes) -> list[Report]:
        """The block is of one of the `CATEGORIES`. Raises `Undecodable`."""
        editions = CATEGORIES[block[0]]
        if len(editions) == 1 or len(block) == HEADER:
            return _decode(block, editions[0])
        sender = block[extended(block + b"\0", HEADER) :][:2]
        usual, count = self._habits.get(sender, (editions[0], 0))
        # Editions that are read alike differ in one item, which may be long in coming.
        others = [one for one in editions if count < _BLOCKS_TO_SETTLE or one.read is usual.read]
        for edition in (usual, *others):
            try:
                reports = _decode(block, edition)
            except Undecodable:
                continue
            if all(map(is_sound, reports)):
                self._habits[sender] = edition, count + 1 if edition is usual else 1
                return reports
        raise Undecodable(f"it fits none of the editions {', '.join(one.name for one in others)}")
