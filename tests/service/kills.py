"""Patches, watches and acknowledgements that go on until the server is killed."""

import itertools
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx

from tests.service.support import TWINS, assessed, column, ok, stored_events, town_load
from tests.support.server import eventually

LIVE, OTHER = "/v1/grids/live", "/v1/grids/other"
_KEEP_ALL = {f"GRIDRANK_KEEP_{what}": "1000000" for what in ("VERSIONS", "EVENTS", "ALARMS")}
# Some lives last until alarms are changing. The others may end amid their first assessment.
_LIVES_PER_WAIT = 4


def until_killed(server, writes, have_begun, after_s):
    """Repeat each write on a thread of its own, and kill the server a while after they begin."""

    def keep_on(write):
        with suppress(httpx.TransportError):
            while True:
                write(server.client)

    with ThreadPoolExecutor(len(writes)) as pool:
        writing = [pool.submit(keep_on, write) for write in writes]
        try:
            eventually(lambda: have_begun() or any(each.done() for each in writing), 600)
            time.sleep(after_s)
        finally:
            server.kill()
    for writer in writing:
        writer.result()


class Operators:
    """They number their writes, and remember those that the server acknowledged."""

    def __init__(self):
        self.counts = Counter()
        self._numbers = itertools.count(1)
        self._loads, self._notes, self._watch = {}, {}, 0

    def patch(self, client):
        number = next(self._numbers)
        load_mw = (80, 110)[self.counts["patches"] // 5 % 2] + number / 1e6
        self._loads[ok(client.patch(LIVE, json=town_load(load_mw)))["version"]] = load_mw
        self.counts["patches"] += 1
        time.sleep(0.02)

    def watch(self, client):
        number = next(self._numbers)
        client.put(f"{OTHER}/watch", json={"hold_s": number}).raise_for_status()
        self._watch = number
        self.counts["watches"] += 1
        time.sleep(0.05)

    def acknowledge(self, client):
        alarm, number = self.last_alarm(client), next(self._numbers)
        ok(client.post(f"{LIVE}/alarms/{alarm}/acknowledgement", json={"note": str(number)}))
        self._notes[alarm] = number
        self.counts["acknowledgements"] += 1
        time.sleep(0.02)

    def last_alarm(self, client):
        return ok(client.get(f"{LIVE}/alarms?state=all&top=1"))["items"][0]["id"]

    def write_until_killed(self, server, after_s, waits_for_an_alarm):
        before, alarm = Counter(self.counts), self.last_alarm(server.client)

        def have_begun():
            is_new = max(self._notes.copy(), default=0) > alarm
            return len(self.counts.copy() - before) == 3 and (is_new or not waits_for_an_alarm)

        until_killed(server, (self.patch, self.watch, self.acknowledge), have_begun, after_s)

    def check(self, client):
        """A higher number is that of a write whose reply the kill cut off."""
        for version, load_mw in self._loads.items():
            assert column(client, LIVE, "buses", "load_mw", version=version)[1] == load_mw
        assert ok(client.get(f"{OTHER}/watch"))["options"]["hold_s"] >= self._watch
        for alarm, number in self._notes.items():
            assert int(ok(client.get(f"{LIVE}/alarms/{alarm}"))["note"]) >= number
        self._loads, self._notes = {}, {}


def check_events(client):
    """The watch goes on by itself, and no event is missing or told twice."""
    assessed(client, LIVE)
    events, newest = stored_events(client, LIVE), ok(client.get(LIVE))["version"]
    assert [number for number, _, _ in events] == list(range(1, len(events) + 1))
    versions = [data["grid_version"] for _, kind, data in events if kind == "version"]
    assert versions == list(range(1, newest + 1))
    done = [data["grid_version"] for _, kind, data in events if kind == "assessment"]
    assert done == sorted(set(done))
    raised = [data["alarm"]["id"] for _, _, data in events if data.get("change") == "raised"]
    alarms = ok(client.get(f"{LIVE}/alarms?state=all"))["items"]
    assert raised == sorted(alarm["id"] for alarm in alarms)


def survive(start, kills):
    """Kill a busy server so many times. Give the counts of the writes that were all kept.

    `start` takes the server's variables, and gives it as a context.
    """
    operators, chance = Operators(), random.Random(kills)
    for life in range(kills + 1):
        with start(_KEEP_ALL) as server:
            client = server.client
            if life == 0:
                for url in (LIVE, OTHER):
                    ok(client.put(url, json=TWINS), 201)
                    ok(client.put(f"{url}/watch", json={"max_age_s": None}), 201)
                assessed(client, LIVE, town_load(110))
            operators.check(client)
            if life == kills:
                check_events(client)
            else:
                waits = life % _LIVES_PER_WAIT == 0
                operators.write_until_killed(server, chance.uniform(0, 0.3), waits)
    return operators.counts
