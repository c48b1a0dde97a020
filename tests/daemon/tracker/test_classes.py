"""What tells a drone from a bird, and what a small radar does to a track."""

import collections
import math

import pytest

from beamsched_daemon import Scheduler
from beamsched_protocol import Refused
from tests.support.garden import ALIKE, Flier, Garden, circling, garden_fields, garden_tables, legs, straight

NO_ECHOES = {"snr": None, "threshold": None, "detection": 0.9}
TWINS = {"drone": ALIKE, "bird": ALIKE}


def inbound(east=0, **keys):
    return Flier(straight(east, 1200, 0, -8), **keys)


def sources(garden, flier):
    return garden.sink.scheduler.view.reasons(garden.row_of(flier)["target"])


def test_motion_alone_tells_a_straight_leg_from_circling():
    drone, bird = inbound(), Flier(circling(200, 900), "bird")
    garden = Garden(garden_fields(NO_ECHOES), [drone, bird]).run(40)
    assert garden.row_of(drone)["classes"]["drone"] > 0.9
    assert garden.row_of(bird)["classes"]["bird"] > 0.99
    assert garden.row_of(drone).get("rcs") is None
    assert len(garden.row_of(bird)["belief"]) == 4
    assert set(sources(garden, drone)) == {"share", "motion"}


def test_echoes_say_no_more_of_the_class_than_the_cross_section_itself_would():
    sizes = {"drone": ALIKE | {"rcs": [-15, 3]}, "bird": ALIKE | {"rcs": [-24, 3]}}
    fliers = [inbound(-200, rcs=-14), inbound(0, rcs=-19), inbound(200, rcs=-25)]
    garden = Garden(garden_fields(**sizes), fliers).run(60)
    for flier in fliers:
        row = garden.row_of(flier)
        assert row["rcs"] == pytest.approx(flier.rcs, abs=2)
        ideal = ((row["rcs"] + 24) ** 2 - (row["rcs"] + 15) ** 2) / (2 * 3**2)
        assert math.log(row["classes"]["drone"] / row["classes"]["bird"]) == pytest.approx(
            ideal, abs=0.3 + abs(ideal) / 4
        )


def test_the_camera_alone_tells_twins_apart():
    fliers = [inbound(-200), inbound(0, kind="bird"), inbound(200, kind="bird")]
    garden = Garden(garden_fields(camera=True, **TWINS), fliers).run(70)
    assert [garden.row_of(flier)["model"] for flier in fliers] == ["drone", "bird", "bird"]
    assert min(max(garden.row_of(flier)["classes"].values()) for flier in fliers) > 0.9
    assert sources(garden, fliers[0])["camera"]["drone"] > 0.9
    assert {look["purpose"] for look in garden.looks if look["sensor"] == "camera"} == {"identify"}


def test_a_cameras_answer_for_a_track_that_has_ended_is_no_error_and_adds_none():
    garden = Garden(garden_fields(camera=True, **TWINS), [inbound()]).run(10)
    decision = garden.sink.send("tick", sensor="camera", time=10.0)
    name = decision["target"]
    garden.sink.send("track", target=name, action="drop")
    garden.sink.send("measurement", sensor="camera", target=name, cycle=decision["cycle"], symbol="bird")
    assert name not in garden.sink.targets()


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"symbol": "kite"}, "kite"),
        ({"likelihood": [1, 1, 1]}, "2 classes"),
        ({"range": 1, "azimuth": 0}, "no range"),
    ],
)
def test_a_cameras_bad_answer_is_refused_and_changes_nothing(answer, cause):
    garden = Garden(garden_fields(camera=True, **TWINS), [flier := inbound()]).run(6)
    before = garden.row_of(flier)
    with pytest.raises(Refused, match=cause):
        garden.sink.send("measurement", sensor="camera", target=before["target"], **answer)
    assert garden.row_of(flier) == before


def test_a_radars_own_classifier_counts_and_its_repeats_do_not_make_a_certainty():
    fliers = [inbound(-200), inbound(200, kind="bird")]
    garden = Garden(garden_fields(**TWINS), fliers, extra=lambda flier: {"classes": {flier.kind: 0.6}}).run(
        12
    )
    for flier in fliers:
        assert 0.6 < garden.row_of(flier)["classes"][flier.kind] < 0.95


@pytest.mark.parametrize("classes", [{"drone": -1}, {"drone": math.nan}, ["drone"], {"drone": "high"}])
def test_a_plots_bad_classes_are_refused_only_where_there_are_classes(classes):
    def run(fields):
        return Garden(fields, [inbound()], extra=lambda flier: {"classes": classes}).run(8)

    assert run(garden_fields(bird=None)).shown()
    with pytest.raises(Refused, match="classes"):
        run(garden_fields())


def test_an_operators_word_holds_against_the_evidence_until_it_is_taken_back():
    bird = Flier(circling(200, 900), "bird")
    garden = Garden(garden_fields(), [bird]).run(15)
    name = garden.row_of(bird)["target"]
    garden.sink.send("reinit", targets={name: {"model": "drone"}})
    assert garden.run(20).row_of(bird)["classes"] == {"drone": 1, "bird": 0}
    assert set(sources(garden, bird)) == {"operator"}
    garden.sink.send("reinit", targets={name: {"model": "unknown"}})
    assert garden.run(15).row_of(bird)["model"] == "bird"
    with pytest.raises(Refused, match="kite"):
        garden.sink.send("reinit", targets={name: {"model": "kite"}})


def test_the_beam_goes_to_the_drone_and_not_to_the_birds():
    drone, birds = inbound(), [Flier(circling(east, 900), "bird") for east in (-220, 220)]
    fields = garden_fields(camera=True)
    fields["search"]["new_targets"] = 0.5
    garden = Garden(fields, [drone, *birds]).run(60)
    aimed = collections.Counter(
        look.get("target") for look in garden.looks[-300:] if look["sensor"] == "panel"
    )
    assert aimed[garden.row_of(drone)["target"]] > max(
        aimed[garden.row_of(one, 80)["target"]] for one in birds
    )


@pytest.mark.parametrize(
    "keys",
    [{"drone": {"hover": None}}, {"drone": {"hover": None}, "panel": NO_ECHOES}, {"camera": True}],
    ids=["by default", "with no snr", "the example with its camera"],
)
def test_a_drone_keeps_its_name_and_its_place_through_a_hover_of_a_minute(keys):
    stops = (
        (0, 0, 1200),
        (20, 0, 1040),
        (22, 0, 1030),
        (24, 0, 1026),
        (84, 0, 1026),
        (86, 0, 1020),
        (110, 0, 830),
    )
    garden = Garden(garden_fields(**keys), [drone := Flier(legs(*stops))]).run(18)
    name = garden.row_of(drone)["target"]
    for _ in range(6):
        assert garden.run(11).row_of(drone, metres=30)["target"] == name
    assert garden.row_of(drone)["hovering"] > 0.9
    assert garden.run(15).row_of(drone)["target"] == name
    assert len(garden.shown()) == 1


@pytest.mark.parametrize("velocity", [(0, -14), (10, 10), (14, -2)])
def test_a_drone_that_darts_off_from_a_hover_leaves_no_ghost(velocity):
    away = 50, 20 * velocity[0], 1056 + 20 * velocity[1]
    drone = Flier(legs((0, 0, 1200), (16, 0, 1070), (18, 0, 1060), (20, 0, 1056), (30, 0, 1056), away))
    fields = garden_fields()
    fields["search"]["new_targets"] = 2
    garden = Garden(fields, [drone]).run(28)
    name = garden.row_of(drone)["target"]
    assert list(garden.run(15).shown()) == [name] == [garden.row_of(drone)["target"]]


def test_a_track_that_has_really_gone_ends_and_so_does_one_that_left_from_a_hover():
    hovering = Flier(legs((0, 200, 1200), (16, 200, 1070), (18, 200, 1060), (20, 200, 1056)), leaves=30)
    garden = Garden(garden_fields(), [inbound(-200, leaves=20), hovering]).run(19)
    assert len(garden.shown()) == 2
    assert list(garden.run(30).shown()) == [garden.row_of(hovering)["target"]]
    assert not garden.run(200).shown()


@pytest.mark.parametrize("panel", [{}, NO_ECHOES], ids=["snr", "detection"])
def test_six_strong_targets_under_a_gaussian_main_lobe_give_six_tracks(panel):
    fliers = [Flier(straight(-150 + 60 * at, 600 + 130 * at, (-1) ** at, 7), rcs=10) for at in range(6)]
    garden = Garden(garden_fields(panel, drone={"rcs": None}, bird=None), fliers).run(8)
    names = {garden.row_of(flier)["target"] for flier in fliers}
    for _ in range(8):
        assert set(garden.run(4).shown()) == names
    assert len(names) == 6


def test_a_faint_far_track_gets_long_looks_and_a_near_one_short_ones():
    near, far = Flier(straight(-100, 600, 0, 5)), Flier(straight(300, 2300, 0, -5), rcs=-26)
    fields = garden_fields({"dwells": [0.1, 0.4], "snr": 45}, bird=None)
    fields["search"]["new_targets"] = 0.3
    garden = Garden(fields, [near, far]).run(70)

    def long_share(flier):
        name = garden.row_of(flier, metres=80)["target"]
        dwells = [look["dwell"] for look in garden.looks if look.get("target") == name]
        return dwells.count(0.4) / len(dwells)

    assert 2 * long_share(near) < 0.4 < long_share(far)


def high_share(looks):
    aims = [look["elevation"] for look in looks if look["purpose"] == "search"]
    return sum(aim > 24 for aim in aims) / len(aims)


TALL = {"elevations": [0, 64], "ranges": [0.5, 2.5]}


def test_heights_tell_search_at_once_to_leave_the_empty_sky():
    told = Garden(garden_fields(TALL, drone={"heights": [0.02, 0.2]}, bird=None), []).run(40)
    untold = Garden(garden_fields(TALL, drone={"heights": None}, bird=None), []).run(40)
    assert high_share(told.looks) < 0.15 < 0.4 < high_share(untold.looks)


def test_search_learns_how_high_targets_fly():
    def visitor(at):
        start = 1000 + 370 * at % 900
        path = straight(start * (0.2 - 0.07 * (at * 3 % 7)), start + 80 * at, 0, -8)
        return Flier(lambda time: path(time) if time > 10 * at else (0, 1e5), rcs=-12, leaves=10 * at + 30)

    fields = garden_fields(TALL | {"step_seconds": 0.25}, drone={"heights": None}, bird=None)
    garden = Garden(fields, [visitor(at) for at in range(40)]).run(400)
    assert high_share(garden.looks[-400:]) < 0.7 * high_share(garden.looks[:200])


def test_a_restored_scheduler_goes_on_exactly_as_the_first():
    fields = garden_fields(
        {"dwells": [0.1, 0.2]}, camera=True, zones={"yard": {"centre": [0, 1], "radius": 0.1}}
    )
    first, second = (Garden(fields, [inbound(), Flier(circling(200, 900), "bird")]).run(20) for _ in range(2))
    second.sink.scheduler = Scheduler(garden_tables(fields), snapshot=second.sink.scheduler.snapshot())
    assert first.run(15).looks == second.run(15).looks
    assert first.sink.targets() == second.sink.targets()


@pytest.mark.parametrize("changes", [{"bird": None}, {"drone": ALIKE}, {"panel": NO_ECHOES}])
def test_tracks_outlast_a_reload_that_changes_the_classes_and_one_back(changes):
    drone = inbound()
    garden = Garden(first := garden_fields(), [drone]).run(15)
    name = garden.row_of(drone)["target"]
    for garden.fields in (garden_fields(**changes), first):
        garden.sink.scheduler = garden.sink.scheduler.under(garden_tables(garden.fields))
        assert garden.run(10).row_of(drone)["target"] == name
