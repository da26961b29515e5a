"""The server and its guards. Every request goes to the test's own server, whatever it names."""

import json
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest

from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.viewer.guard import Guard
from kfgp_ros.viewer.listening import address_of, listening
from support.boards import ask, chart


def test_it_serves_the_page_and_the_maps(served):
    assert ask(served.address, "/maps/latest")[0] == 404
    served.show(chart(time=1), chart(time=2))
    status, headers, page = ask(served.address)
    assert (status, headers["Content-Type"], page[:9]) == (200, "text/html", b"<!doctype")
    assert json.loads(ask(served.address, "/news")[2])["maps"] == [1, 2]
    first, second, latest = (ask(served.address, f"/maps/{n}")[2] for n in (1, 2, "latest"))
    assert first != second == latest


@pytest.mark.parametrize(
    "path", ["/server.py", "/page/main.js", "/../server.py", "/maps/%2e%2e", "//"]
)
def test_it_serves_no_file(served, path):
    assert ask(served.address, path)[0] == 404


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "OPTIONS"])
def test_it_only_shows(served, method):
    assert ask(served.address, "/news", method)[0] == 405


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000"}, 200),
        ({"Host": "[::1]:9000"}, 200),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "document"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Host": "192.0.2.1"}, 403),
        ({"Host": "[broken"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9001"}, 403),
        ({"Sec_Fetch_Site": "same-site", "Sec_Fetch_Dest": "script"}, 403),
        ({"Sec_Fetch_Site": "cross-site", "Sec_Fetch_Dest": "iframe"}, 403),
    ],
)
def test_foreign_names_and_other_sites_are_refused(served, headers, status):
    assert ask(served.address, "/news", **headers)[0] == status


def test_on_a_network_it_answers_to_addresses_and_its_own_names():
    guard, own = Guard("0.0.0.0", "0.0.0.0"), socket.gethostname()
    for host in "192.0.2.1:8642", own.upper(), f"{own.split('.')[0]}.local:8642":
        assert not guard.refusal({"Host": host})
    assert "viewer.host" in guard.refusal({"Host": "other.example"})
    assert not Guard("Base.example", "192.0.2.1").refusal({"Host": "base.example"})


def test_another_sites_page_can_neither_read_nor_frame_it(served, browser):
    with listening("127.0.0.1", 0) as unused:
        other = address_of(unused)
    tab = browser.new_page()
    frame = f'<iframe src="{served.address}"></iframe>'
    tab.route(other, lambda route: route.fulfill(body=frame, content_type="text/html"))
    statuses = []
    tab.on("response", lambda answer: statuses.append(answer.status))
    tab.goto(other)
    assert tab.frames[1].locator("#map").count() == 0
    read = "address => fetch(address, {mode: 'no-cors'}).then(() => 'read', () => 'refused')"
    assert tab.evaluate(read, f"{served.address}news") == "refused"
    listen = """address => new Promise((end) => Object.assign(new WebSocket(address), {
        onopen: () => end("read"), onerror: () => end("refused")}))"""
    line = f"{served.address}next".replace("http", "ws")
    assert tab.evaluate(listen, line) == "refused"
    assert statuses.count(200) == 1
    tab.goto(served.address)
    assert tab.evaluate(listen, line) == "read"
    tab.close()


def test_a_stalled_page_and_nonsense_hold_up_no_other(served, caplog):
    noise = np.random.default_rng(0).standard_normal(250_000)
    served.show(chart(Grid([0, 0], [500, 500], 1), field=lambda points: noise))
    place = "127.0.0.1", urlsplit(served.address).port
    with socket.create_connection(place) as stalled, socket.create_connection(place) as garbled:
        stalled.sendall(b"GET /maps/latest HTTP/1.1\r\nHost: localhost\r\n\r\n" * 20)
        garbled.sendall(b"\x16\x03\x01 as if it were https\r\n\r\n")
        assert b" 400 " in garbled.recv(100)
        assert len(ask(served.address, "/maps/latest")[2]) > 1_000_000
    assert ask(served.address, "/next")[0] == 400
    assert ask(served.address, "/news")[0] == 200
    assert not caplog.records


def test_a_port_in_use_and_a_wrong_host_are_named():
    with listening("127.0.0.1", 0) as first:
        port = first.getsockname()[1]
        with pytest.raises(ValueError, match=f"port {port} is in use; .* viewer.port"):
            listening("127.0.0.1", port)
    with pytest.raises(ValueError, match=r"viewer.host is '1:2:3'"):
        listening("1:2:3", 0)
