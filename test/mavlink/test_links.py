"""Positions, readings and wind over every kind of link, against a scripted peer."""

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from support.scripted_peer import HOME, KINDS, ScriptedPeer, Wire

# The peer's end of these runs behind the test's clock on a busy computer.
PATIENT = {"follower.timeout": 600}


@pytest.mark.parametrize("kind", ["udpin", "udpout", "tcp", "tcpin", "serial"])
def test_every_kind_of_address_brings_positions_and_takes_goals(field, kind):
    flight = field(ScriptedPeer(Wire(kind), position=(30, -40, 50)), changes=PATIENT)
    flight.until(lambda: flight.fixes() and flight.samples())
    assert HOME.to_local(*flight.fixes()[0].place) == pytest.approx([30, -40, 50], abs=0.02)
    assert flight.samples()[0].value == 403
    assert flight.steer().peer.target == pytest.approx((400, 300, 60), abs=5)


def test_a_closed_connection_is_made_anew_and_steering_stays_stopped(field):
    flight = field(ScriptedPeer(Wire("tcp")), changes=PATIENT).steer()
    peer = flight.peer
    peer.wire.close()
    flight.peers = []
    flight.until(lambda: "refused" in flight.status("link")["warning"])
    assert "link is lost" in flight.status()["warning"]
    peer.wire, flight.peers, flight.news, peer.heard = Wire("tcp", peer.wire.port), [peer], [], []
    peer.restart()
    flight.until(lambda: len(flight.fixes()) > 20)
    assert flight.fixes()[-1].time == pytest.approx(flight.time, abs=2)
    assert (flight.status()["steering"], peer.goals) == ("stopped", [])


def test_a_connection_that_falls_silent_is_made_anew(field):
    flight = field(ScriptedPeer(Wire("tcp")))
    flight.peer.wire.is_cut = True
    flight.until(lambda: "fallen silent" in flight.status("link")["warning"])
    flight.peer.wire.is_cut, flight.news = False, []
    flight.until(flight.fixes)


def test_a_radio_that_is_unplugged_is_opened_again(field, tmp_path):
    peer, device = ScriptedPeer(Wire("serial")), tmp_path / "radio"
    device.symlink_to(peer.wire.address.split(",")[0])
    flight = field(peer, changes=PATIENT | {"mavlink.connect": [str(device), "57600"]})
    flight.until(flight.fixes)
    device.unlink()
    peer.wire.close()
    flight.peers = []
    flight.until(lambda: "No such file" in flight.status("link")["warning"])
    peer.wire, flight.peers, flight.news = Wire("serial"), [peer], []
    device.symlink_to(peer.wire.address.split(",")[0])
    flight.until(flight.fixes)


@pytest.mark.parametrize("count", [1, 3, 5, 8])
def test_vehicles_that_share_a_radio_keep_within_its_baud_rate(field, count):
    wire, kinds = Wire(), list(KINDS)
    peers = [ScriptedPeer(wire, kinds[n % 4], n + 1, (50 * n, 0, 50)) for n in range(count)]
    flight = field(*peers).steer()

    def carried():
        return flight.status("link")["bytes_sent"] + sum(peer.bytes_sent for peer in peers)

    before, flight.news = carried(), []
    flight.run(10)
    assert (carried() - before) / 10 < 0.8 * 5760
    misplanned = "it is a copter, but its goals are a plane's; unset follower.min_speed"
    for name, peer in zip("abcdefgh", peers, strict=False):
        assert len(flight.fixes(name)) >= 19
        assert flight.status(name)["steering"] == "steering"
        is_among_planes = count > 1 and peer.kind.endswith("copter")
        assert flight.status(name)["warning"] == misplanned * is_among_planes


def test_a_ground_stations_rates_are_left_alone(field):
    peer = ScriptedPeer(Wire())
    peer.intervals["GLOBAL_POSITION_INT"] = 0.1
    field(peer, seconds=20)
    assert peer.intervals["GLOBAL_POSITION_INT"] == 0.1


def test_what_a_vehicle_lacks_is_not_asked_for_without_end(field):
    peer = ScriptedPeer(Wire())
    peer.muted = {"WIND"}
    flight = field(peer, seconds=60)
    asked = [each.param1 for each in peer.heard if each.get_type() == "COMMAND_LONG"]
    assert asked.count(mavlink.MAVLINK_MSG_ID_WIND) == 3
    assert asked.count(mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT) == 1
    assert flight.bridge.wind is None


@pytest.mark.parametrize("kind", ["ArduPilot plane", "PX4 plane"])
def test_the_wind_is_the_mean_of_those_that_fly(field, kind):
    peers = [ScriptedPeer(Wire(), kind, system) for system in (1, 2, 3)]
    peers[1].wind, peers[2].wind = (5, 2), (30, 30)
    peers[2].landed_state = mavlink.MAV_LANDED_STATE_ON_GROUND
    assert field(*peers).bridge.wind == pytest.approx((4, -1), abs=1e-5)


def test_readings_are_placed_rightly_though_the_radio_delivers_in_bursts(field):
    flight = field()
    peer, held = flight.peer, []
    peer.target, deliver = np.array([5000.0, 0, 50]), peer.wire.write
    peer.wire.write, flight.news = held.append, []
    for pause in np.random.default_rng(0).uniform(0.1, 1.5, 20):
        flight.run(pause)
        deliver(b"".join(held))
        held.clear()
    track = np.array([(fix.time, HOME.to_local(*fix.place)[0]) for fix in flight.fixes()])
    times, values = np.transpose(flight.samples()[1:-1])
    assert len(times) > 50
    assert np.interp(times, *track.T) == pytest.approx(10 * (values - 400), abs=0.05)
    assert np.diff(times) == pytest.approx(0.25, abs=0.002)


def test_a_vehicle_whose_clock_has_lost_time_is_followed_again(field):
    flight = field()
    peer, flight.peers = flight.peer, []
    flight.run(20)
    flight.peers = [peer]
    flight.run(3)
    assert flight.fixes()[-1].time == pytest.approx(flight.time, abs=0.3)
    assert flight.status()["warning"] == ""


@pytest.mark.parametrize("uptime", [0, 77])
def test_a_payload_without_a_clock_counts_on_arrival(field, uptime):
    flight = field(changes={"mavlink.reading": "count"})
    for value in range(5):
        flight.peer.send(mavlink.MAVLink_named_value_int_message(uptime, b"COUNT", value), 25)
        flight.run(1)
        assert flight.samples()[-1] == pytest.approx((flight.time - 0.95, value), abs=1e-6)


def test_a_field_of_any_message_is_asked_for_and_read(field):
    flight = field(changes={"mavlink.reading": "SCALED_PRESSURE.press_abs"}, seconds=8)
    assert flight.samples()[-1].value == pytest.approx(984 - 50 / 8.5)


def test_a_reading_that_never_comes_is_named_beside_those_that_do(field):
    warning = field(changes={"mavlink.reading": "CH4"}).status()["warning"]
    assert warning == "no reading 'CH4' comes; set mavlink.reading. By name it sends 'CO2'"


def test_a_position_is_marked_while_no_receiver_has_a_fix(field):
    flight = field(seconds=8)
    flight.peer.fix_type = 1
    flight.run(2)
    assert [flight.fixes()[index].is_valid for index in (0, -1)] == [True, False]
    flight.peer.send(mavlink.MAVLink_gps2_raw_message(0, 3, *[1] * 10))
    flight.run(1)
    assert flight.fixes()[-1].is_valid
