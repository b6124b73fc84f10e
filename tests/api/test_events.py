"""The stream of events."""

import socket
from itertools import islice

import httpx

from tests.service.support import (
    TWINS,
    assessed,
    events_in,
    metric,
    ok,
    on_shared_server,
    refused,
    stored_events,
    town_load,
)
from tests.support.server import eventually, running_server

pytestmark = on_shared_server


def test_events_come_in_order_and_a_client_resumes(client, url):
    refused(client.get(f"{url}/events"), 404)
    ok(client.put(url, json=TWINS), 201)
    ok(client.put(f"{url}/watch"), 201)
    assessed(client, url)
    with client.stream("GET", f"{url}/events") as stream:
        events = events_in(stream.iter_lines())
        ok(client.patch(url, json=town_load(110)))
        heard = list(islice(events, 3))
        version, alarm, assessment = (data for _, _, data in heard)
        assert [kind for _, kind, _ in heard] == ["version", "alarm", "assessment"]
        assert version["grid_version"] == assessment["grid_version"] == 2
        assert (assessment["status"], assessment["open_alarms"]) == ("violation", 1)
        listed = ok(client.get(f"{url}/alarms"))
        assert (listed["items"], listed["last_event_id"]) == ([alarm["alarm"]], heard[-1][0])
        assert stored_events(client, url, after=heard[0][0]) == heard[1:]
        ok(client.post(f"{url}/alarms/{alarm['alarm']['id']}/acknowledgement"))
        assert next(events)[2]["change"] == "acknowledged"
        client.delete(url)
        ((last_id, kind, _),) = events
    ok(client.put(url, json=TWINS), 201)
    assert (kind, stored_events(client, url, after=last_id)[0][0]) == ("deleted", last_id + 1)


def test_a_client_is_told_when_it_has_missed_some(client_with):
    client, url = client_with(keep_events=3), "/v1/grids/g"
    for _ in range(6):
        client.put(url, json=TWINS)
    assert [number for number, _, _ in stored_events(client, url, after=3)] == [4, 5, 6]
    for unknown in (2, 7):
        assert [each[:2] for each in stored_events(client, url, after=unknown)] == [(6, "reset")]


def test_a_stream_hears_of_another_servers_writes(client_with):
    one, other, url = client_with(), client_with(max_streams=1), "/v1/grids/g"
    ok(one.put(url, json=TWINS), 201)
    with other.stream("GET", f"{url}/events") as stream:
        events = events_in(stream.iter_lines())
        ok(one.patch(url, json=town_load(90)))
        assert next(events)[2]["grid_version"] == 2
        assert "GRIDRANK_MAX_STREAMS" in refused(other.get(f"{url}/events"), 429)
    eventually(lambda: metric(other, "gridrank_event_streams") == 0)


def test_a_client_that_does_not_read_holds_up_nobody(server, client, url):
    # An alarm's event holds its element's name, so these fill every buffer on the way.
    buses = [TWINS["buses"][0] | {"name": "x" * 500_000}, *TWINS["buses"][1:]]
    ok(client.put(url, json=TWINS | {"buses": buses}), 201)
    ok(client.put(f"{url}/watch"), 201)
    address = httpx.URL(server.url)
    with socket.socket() as stalled, client.stream("GET", f"{url}/events") as stream:
        stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        stalled.connect((address.host, address.port))
        stalled.sendall(f"GET {url}/events HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        events = events_in(stream.iter_lines())
        for load_mw, change in [(110, "raised"), (80, "cleared")] * 5:
            ok(client.patch(url, json=town_load(load_mw)))
            assert next(data for _, kind, data in events if kind == "alarm")["change"] == change
    client.delete(url)


def test_a_stop_ends_the_streams(tmp_path):
    with running_server(tmp_path, warm=False) as server:
        ok(server.client.put("/v1/grids/g", json=TWINS), 201)
        with server.client.stream("GET", "/v1/grids/g/events") as stream:
            server.process.terminate()
            assert stream.read() == b"retry: 2000\nid: 1\n\n"
        assert server.process.wait(60) == 0
        assert {line["level"] for line in server.log_lines()} == {"info"}
