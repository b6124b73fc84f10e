"""Watches, and the life of their alarms."""

import threading

import pytest

from gridrank.service.errors import StoreFullError
from gridrank.service.live import alarm_records, solving
from tests.service.support import (
    TWINS,
    assessed,
    metric,
    ok,
    on_shared_server,
    refused,
    stored_events,
    town_load,
)
from tests.support.cases import matpower_case
from tests.support.server import eventually

pytestmark = on_shared_server

NORTH = ("overload", "1-2:1")


def watched(client, url, **options):
    ok(client.put(url, json=TWINS), 201)
    ok(client.put(f"{url}/watch", json=options), 201)
    return assessed(client, url)


def history(client, url, alarm):
    return [each["change"] for each in ok(client.get(f"{url}/alarms/{alarm['id']}"))["history"]]


def test_an_alarm_is_raised_acknowledged_worsened_and_cleared(client, name, url):
    assert watched(client, url) == {}
    alarm = assessed(client, url, town_load(110))[NORTH]
    facts = {"state": "raised", "outage": "1-2:2", "limit": 100, "unit": "MVA", "kv": 110}
    assert alarm.items() >= (facts | {"name": "Plant - Town", "in_base_case": False}).items()
    assert alarm["severity"] == pytest.approx(alarm["value"] / 100 - 1) == pytest.approx(0.1, 0.02)
    labels = {"grid": name, "kind": "overload"}
    assert metric(client, "gridrank_unacknowledged_alarms", **labels) == 1
    assert metric(client, "gridrank_worst_severity", grid=name) == alarm["severity"]
    assert 0 < metric(client, "gridrank_assessment_age_seconds", grid=name) < 600

    at, note = f"{url}/alarms/{alarm['id']}/acknowledgement", "=seen <b>by</b> 调度"
    seen = ok(client.post(at, json={"note": note}))
    assert (seen["state"], seen["note"]) == ("acknowledged", note)
    assert ok(client.post(at)) == seen
    assert "'=seen" in client.get(f"{url}/alarms?format=csv").text
    assert ok(client.get(f"{url}/alarms?acknowledged=false"))["total"] == 0
    assert metric(client, "gridrank_unacknowledged_alarms", **labels) == 0
    assert metric(client, "gridrank_open_alarms", **labels) == 1
    assert assessed(client, url, town_load(113))[NORTH]["state"] == "acknowledged"

    worse = assessed(client, url, town_load(116))[NORTH]
    assert (worse["id"], worse["state"], worse["acknowledged_at"]) == (
        alarm["id"],
        "worsened",
        None,
    )
    assert "worsened" in refused(client.post(at, json={"changed_at": seen["changed_at"]}), 412)
    assert assessed(client, url, town_load(80)) == {}
    assert history(client, url, alarm) == ["raised", "acknowledged", "worsened", "cleared"]
    (cleared,) = ok(client.get(f"{url}/alarms?state=cleared"))["items"]
    assert cleared["raised_at"] < cleared["cleared_at"]
    assert assessed(client, url, town_load(110))[NORTH]["id"] > alarm["id"]
    refused(client.post(f"/v1/grids/other/alarms/{alarm['id']}/acknowledgement"), 404)


@pytest.mark.parametrize(
    ("options", "raised"), [({}, 1), ({"hysteresis": 0}, 3), ({"hold_s": 0}, 3)]
)
def test_a_value_at_its_limit_does_not_chatter(client, url, options, raised):
    watched(client, url, **options)
    for load_mw in (100.5, 99.5) * 3:
        assessed(client, url, town_load(load_mw))
    assert ok(client.get(f"{url}/alarms?state=all"))["total"] == raised
    assert assessed(client, url, town_load(97)) == {}


def test_there_is_one_alarm_for_each_element_and_kind(server, client, name, url):
    server.upload(name, path=matpower_case("case30"))
    ok(client.put(f"{url}/watch"), 201)
    alarms, reply = assessed(client, url), ok(client.get(f"{url}/security/violations"))
    worst = {}
    for row in reply["items"] + reply["base"]["violations"]:
        key = row["kind"], row["element"]
        worst[key] = max(worst.get(key, 0), row["severity"])
    assert {key: alarm["severity"] for key, alarm in alarms.items()} == pytest.approx(worst)
    assert len({kind for kind, _ in worst}) > 1
    assert [key for key in alarms if alarms[key]["in_base_case"]] == [("overload", "6-8:1")]


def test_a_lost_solution_raises_an_alarm_and_clears_none(client, url):
    watched(client, url, min_voltage=0.99)
    heavy = town_load(80) | {"buses": [{"bus": 2, "load_mvar": 70}]}
    low = ("low_voltage", "bus 2")
    assert low in assessed(client, url, heavy)
    assert {("unsolved", "1-2:1"), ("unsolved", "1-2:2")} < assessed(
        client, url, town_load(3000)
    ).keys()
    alarms = assessed(client, url, town_load(8000))
    assert {("no_solution", ""), ("unsolved", "1-2:1"), low} < alarms.keys()
    assert (alarms[NORTH]["model"], alarms[low]["model"]) == ("dc", "ac")
    light = town_load(80) | {"buses": [{"bus": 2, "load_mw": 80, "load_mvar": 1}]}
    assert assessed(client, url, light) == {}


def test_a_damaged_or_silent_base_case_raises_alarms(client, url):
    watched(client, url, outages=["branches"])
    opened = assessed(client, url, {"branches": [{"label": "1-3:1", "in_service": 0}]})
    assert opened.keys() == {("cut_off", ""), ("imbalance", "")}
    assert assessed(client, url, {"branches": [{"label": "1-3:1", "in_service": 1}]}) == {}
    ok(client.put(f"{url}/watch", json={"max_age_s": 1}))
    (silent,) = eventually(lambda: ok(client.get(f"{url}/alarms?kind=silent"))["items"])
    assert ok(client.get(f"{url}/security"))["warnings"][0]["kind"] == "silent"
    assert "No new version" in client.get(f"{url}/flow/buses?format=csv").headers["x-notes"]
    eventually(
        lambda: client.patch(url, json=town_load(80)) and "cleared" in history(client, url, silent)
    )


def test_a_version_that_cannot_be_assessed_is_an_alarm(client, url):
    watched(client, url, monitor_only=["1-2:1"])
    assessed(client, url, town_load(110))
    ok(client.put(url, content="from_bus,to_bus,x\n7,8,0.1\n"))
    watch = eventually(lambda: (got := ok(client.get(f"{url}/watch")))["error"] and got)
    assert (watch["grid_version"], watch["newest_version"]) == (2, 3)
    alarms = ok(client.get(f"{url}/alarms"))
    assert [each["kind"] for each in alarms["items"]] == ["not_assessed", "overload"]
    assert watch["error"] in alarms["notes"][0]
    ok(client.put(url, json=TWINS))
    assert assessed(client, url) == {}


def test_the_watchs_options_are_the_defaults(client, url):
    options = {"threshold": 0.7, "rating": "c", "without": ["generator 3:1"], "dc": True}
    assert NORTH in watched(client, url, **options)
    assert ok(client.get(f"{url}/watch"))["options"].items() >= options.items()
    assert ok(client.get(f"{url}/security"))["options"].items() >= options.items()
    own = ok(client.get(f"{url}/security?threshold=1&without="))
    assert (own["violations"], own["without"], own["model"]) == (0, [], "dc")
    base, after = (ok(client.get(f"{url}/flow/generators?after={each}")) for each in ("", "1-2:1"))
    assert (base["total"], base["model"], base["rating"], after["rating"]) == (1, "dc", "a", "c")


def test_a_watch_is_checked_replaced_and_removed(client, url):
    refused(client.put(f"{url}/watch"), 404)
    ok(client.put(url, json=TWINS), 201)
    for options, cause in [
        ({"treshold": 1}, "treshold"),
        ({"without": ["7-8"]}, "without"),
        ({"monitor_areas": ["x"]}, "no area"),
        ({"contingencies": {"text": "outage\n7-8\n"}}, "line 2"),
        ({"backend": "neo4j"}, "not set up"),
    ]:
        assert cause in refused(client.put(f"{url}/watch", json=options), 422)
    refused(client.put(f"{url}/watch?threshold=0.5"), 422)
    assert "not watched" in refused(client.get(f"{url}/watch"), 404)
    assert "not watched" in ok(client.get(f"{url}/alarms"))["notes"][0]
    own_list = {"threshold": 0.7, "contingencies": {"filename": "a.csv", "text": "outage\n1-2:2\n"}}
    watch = ok(client.put(f"{url}/watch", json=own_list), 201)
    assert watch["options"]["contingencies"] == {"filename": "a.csv"}
    alarm = assessed(client, url)[NORTH]
    assert ok(client.get(f"{url}/security/contingencies"))["total"] == 1
    assert ok(client.put(f"{url}/watch", json=own_list))["grid_version"] == 1
    ok(client.put(f"{url}/watch", json={"threshold": 0.79}))
    assert assessed(client, url)[NORTH]["id"] == alarm["id"]
    assert client.delete(f"{url}/watch").status_code == 204
    assert history(client, url, alarm) == ["raised", "cleared"]
    refused(client.delete(f"{url}/watch"), 404)
    ok(client.put(f"{url}/watch", json={"threshold": 0.7}), 201)
    assessed(client, url)
    client.delete(url)
    ok(client.put(url, json=TWINS), 201)
    assert (
        ok(client.get(f"{url}/alarms?state=all")).items() >= {"total": 0, "watched": False}.items()
    )


def test_it_finishes_the_version_in_hand_and_then_takes_the_newest(client_with, monkeypatch):
    client, url = client_with(keep_versions=2), "/v1/grids/g"
    watched(client, url)
    begun, release, assess_on = threading.Event(), threading.Event(), solving.assess_on

    def slowly(*arguments):
        begun.set()
        release.wait(60)
        return assess_on(*arguments)

    monkeypatch.setattr(solving, "assess_on", slowly)
    ok(client.patch(url, json=town_load(110)))
    assert begun.wait(60)
    for load_mw in range(81, 87):
        ok(client.patch(url, json=town_load(load_mw)))
    last = ok(client.get(f"{url}/security?wait=false"))
    assert (last["grid_version"], last["newest_version"]) == (1, 8)
    assert "do not yet reflect version 8" in ok(client.get(f"{url}/alarms"))["notes"][0]
    release.set()
    assert ok(client.get(f"{url}/security"))["grid_version"] == 8
    assessed(client, url)
    done = [data for _, kind, data in stored_events(client, url) if kind == "assessment"]
    assert [(each["grid_version"], each["open_alarms"]) for each in done] == [
        (1, 0),
        (2, 1),
        (8, 0),
    ]


def test_two_servers_raise_each_alarm_once(client_with):
    one, other, url = client_with(), client_with(), "/v1/grids/g"
    watched(one, url)
    for number, load_mw in enumerate((110, 80, 110)):
        writer, reader = (one, other) if number % 2 else (other, one)
        version = ok(writer.patch(url, json=town_load(load_mw)))["version"]
        # Each has then solved it for itself.
        eventually(lambda: metric(reader, "gridrank_computations_total") >= version - 1)  # noqa: B023
        assessed(reader, url)
    events = stored_events(other, url)
    changes = [data["change"] for _, kind, data in events if kind == "alarm"]
    assert changes == ["raised", "cleared", "raised"]
    assert [data["grid_version"] for _, kind, data in events if kind == "assessment"] == [
        1,
        2,
        3,
        4,
    ]


def test_only_the_last_cleared_alarms_are_kept(client_with):
    client, url = client_with(keep_alarms=2), "/v1/grids/g"
    watched(client, url)
    raised = [assessed(client, url, town_load(mw)).get(NORTH) for mw in (110, 80) * 3 + (110,)][::2]
    kept = ok(client.get(f"{url}/alarms?state=all"))["items"]
    assert [each["id"] for each in kept] == [each["id"] for each in raised[:0:-1]]
    refused(client.get(f"{url}/alarms/{raised[0]['id']}"), 404)


def test_a_watch_that_cannot_store_says_so_and_catches_up(client_with, monkeypatch):
    def no_room(*arguments):
        raise StoreFullError("the disk is full")

    client, url = client_with(), "/v1/grids/g"
    watched(client, url)
    with monkeypatch.context() as full:
        full.setattr(alarm_records, "_save", no_room)
        ok(client.patch(url, json=town_load(110)))
        assert "disk is full" in eventually(lambda: ok(client.get(f"{url}/watch"))["error"])
        alarms = ok(client.get(f"{url}/alarms"))
        assert (alarms["grid_version"], "held up" in alarms["notes"][0]) == (1, True)
        assert ok(client.get(f"{url}/security?wait=false"))["status"] == "violation"
    assert NORTH in assessed(client, url)
    eventually(lambda: ok(client.get(f"{url}/watch"))["error"] is None)
