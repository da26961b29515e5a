"""Damaged and foreign packets, and vehicles and parameters that are refused."""

import re
from collections import Counter

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from kfgp_ros.mavlink.bridge import Bridge
from kfgp_ros.mavlink.packets import Packets
from kfgp_ros.parameters import Parameters
from support.scripted_peer import HOME, ScriptedPeer, Wire


def numbered(count, **options):
    peer = ScriptedPeer(None)
    messages = (mavlink.MAVLink_named_value_int_message(0, b"N", n) for n in range(count))
    return [peer.packed(message, **options) for message in messages]


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("is_old", [False, True])
def test_damage_costs_only_the_damaged_packets_however_the_bytes_are_split(seed, is_old):
    random, dropped = np.random.default_rng(seed), Counter()
    packets = [bytearray(packet) for packet in numbered(300, force_mavlink1=is_old)]
    damaged = set(random.choice(range(0, 280, 2), 30, replace=False))
    for index in damaged:
        packets[index][random.integers(len(packets[index]))] ^= 1 << random.integers(8)
    data, finder = b"".join(packets), Packets(dropped)
    parts = np.split(np.frombuffer(data, np.uint8), np.sort(random.integers(len(data), size=200)))
    found = [message.value for part in parts for message in finder.found_in(part.tobytes())]
    assert found == [number for number in range(300) if number not in damaged]
    assert dropped.total() == len(damaged)


def test_a_signed_packet_is_read_and_an_unknown_type_is_foreign():
    signer, dropped = mavlink.MAVLink(None, 1, 1), Counter()
    signer.signing.secret_key, signer.signing.sign_outgoing = bytes(32), True
    signed = mavlink.MAVLink_named_value_int_message(0, b"N", 5).pack(signer)
    (usual,) = numbered(1)
    found = Packets(dropped).found_in(signed + usual[:7] + b"\x11\x22\x33" + usual[10:] + usual)
    assert [message.value for message in found] == [5, 0]
    assert dropped == Counter(foreign=1)


def test_noise_and_strangers_are_counted_and_change_nothing(field):
    flight = field().steer()
    wire, random = flight.peer.wire, np.random.default_rng(0)
    stranger = ScriptedPeer(wire, system=9, position=(900, 0, 50))
    stranger.mode, stranger.intervals["GLOBAL_POSITION_INT"] = stranger.pilots_mode, 0.2
    station = mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3
    flight.peers.append(stranger)
    for _ in range(20):
        wire.write(random.bytes(60))
        flight.peer.send(mavlink.MAVLink_heartbeat_message(*station), component=190)
        flight.run(0.5)
    link = flight.status("link")
    assert link["packets_dropped.damaged"] >= 15
    assert link["packets_dropped.foreign"] >= 90
    assert max(HOME.to_local(*fix.place)[0] for fix in flight.fixes()) < 200
    assert (flight.status()["steering"], stranger.goals) == ("steering", [])


def test_every_type_of_message_with_random_content_does_no_harm(field):
    flight, random = field().steer(), np.random.default_rng(1)
    for kind in 3 * list(mavlink.mavlink_map.values()):
        payload = random.bytes(kind.unpacker.size)
        packet = bytes([len(payload), 0, 0, 0, 1, 1]) + kind.id.to_bytes(3, "little") + payload
        checksum = mavlink.x25crc(packet + bytes([kind.crc_extra])).crc
        flight.peer.wire.write(b"\xfd" + packet + checksum.to_bytes(2, "little"))
        flight.run(0.05)
        flight.status()
    flight.run(15)
    assert flight.status("link")["packets_dropped.damaged"] == 0
    assert flight.fixes()[-1].time == pytest.approx(flight.time, abs=0.5)


def test_a_wrong_baud_rate_and_a_poor_radio_are_named(field):
    peer = ScriptedPeer(Wire())
    peer.muted = set(peer.intervals)
    flight = field(peer)
    peer.wire.write(bytes(range(200)))
    flight.run(1)
    assert "check the address and the baud rate" in flight.status("link")["warning"]
    peer.muted = set()
    for _ in range(10):
        peer.wire.write(b"noise")
        flight.run(0.25)
    assert "many packets are damaged" in flight.status("link")["warning"]
    flight.run(1)
    assert flight.status("link")["warning"] == ""


def assert_refused(flight, why):
    """Whether it was enabled from the start, or is now."""
    flight.goal = 100, 100, 50
    flight.bridge.enable(True)
    flight.run(12)
    is_granted, answer = flight.bridge.enable(True)
    flight.run(3)
    assert not is_granted
    assert why in answer
    assert why in flight.status()["warning"]
    assert not any(peer.goals for peer in flight.peers)


def test_one_id_at_two_addresses_is_refused(field):
    flight = field(ScriptedPeer(Wire()), ScriptedPeer(Wire(), position=(80, 0, 50)), seconds=0)
    assert_refused(flight, "two vehicles have the system id 1, this and b")
    assert HOME.to_local(*flight.fixes("b")[-1].place)[0] == pytest.approx(80, abs=0.02)


@pytest.mark.parametrize(
    "difference", [{"uptime": 90.0}, {"position": (80, 0, 50)}, {"kind": "PX4 copter"}, {}]
)
def test_one_id_twice_on_one_link_is_refused_and_kept_off_the_map(field, difference):
    flight = field(seconds=0)
    wire = flight.peer.wire if difference else Wire(port=flight.peer.wire.port)
    flight.peers.append(ScriptedPeer(wire, **difference))
    assert_refused(flight, "two vehicles have the system id 1")
    flight.news = []
    flight.run(5)
    assert flight.news == []


@pytest.mark.parametrize(
    ("name", "value", "why"),
    [
        ("firmware", mavlink.MAV_AUTOPILOT_PPZ, "unknown autopilot PPZ"),
        ("firmware", 200, "unknown autopilot 200"),
        ("airframe", mavlink.MAV_TYPE_GROUND_ROVER, "unknown airframe GROUND_ROVER"),
    ],
)
def test_an_unknown_autopilot_is_mapped_but_not_steered(field, name, value, why):
    peer = ScriptedPeer(Wire())
    setattr(peer, name, value)
    flight = field(peer, seconds=0)
    assert_refused(flight, why)
    assert flight.fixes()


def test_without_a_datum_it_maps_but_does_not_steer(field):
    flight = field(changes={"datum": None}, seconds=8)
    assert flight.fixes()
    assert flight.status()["warning"] == ""
    assert_refused(flight, "datum is missing")


def test_a_plane_that_is_planned_for_as_a_copter_is_warned_of_and_within_a_fence_refused(field):
    changes = {"follower.min_speed": 0}
    flight = field(ScriptedPeer(Wire(), "PX4 plane"), changes=changes).steer()
    assert "set follower.min_speed" in flight.status()["warning"]
    changes["planner.fence"] = {"lower": [-500, -500], "upper": [500, 500]}
    assert_refused(field(ScriptedPeer(Wire(), "PX4 plane"), changes=changes), "follower.min_speed")


@pytest.mark.parametrize(
    ("kind", "why"), [("ArduPilot copter", "are a plane's"), ("PX4 plane", "circles wider")]
)
def test_within_a_fence_a_vehicle_that_would_fly_other_tracks_is_refused(field, kind, why):
    changes = {"follower": {"min_speed": 9, "max_turn_rate": 1}}
    changes["planner.fence"] = {"lower": [-500, -500], "upper": [500, 500]}
    assert_refused(field(ScriptedPeer(Wire(), kind), changes=changes), why)


def test_it_does_not_guess_between_two_autopilots(field):
    wire = Wire()
    peers = [ScriptedPeer(wire, system=system) for system in (4, 6)]
    changes = {"robots": ["a"], "mavlink.connect": [wire.address]}
    flight = field(*peers, changes=changes)
    assert "have the ids 4, 6; set mavlink.system_ids" in flight.status("link")["warning"]
    assert flight.news == []
    flight.bridge.close()
    flight = field(*peers, changes=changes | {"mavlink.system_ids": [6]})
    assert flight.status()["system_id"] == 6
    assert flight.samples()


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"robots": []}, "robots is empty"),
        ({"robots": ["a", "a"]}, "robots has a 2 times"),
        ({"mavlink.system_ids": [3, 3]}, "mavlink.system_ids has 3 2 times"),
        ({"mavlink.system_ids": [3]}, "has 1 ids, and robots has 2"),
        ({"mavlink.connect": ["COM3", "COM4", "COM5"]}, "has 3 addresses, and robots has 2"),
        ({"mavlink.connect": "flight.tlog"}, "has 'flight.tlog'; an address is"),
        ({"mavlink.connect": "udp:14550"}, "has 'udp:14550'; an address is"),
        ({"mavlink.connect": "udpin::14550"}, "an address is"),
        ({"mavlink.connect": "tcp:127.0.0.1:99999"}, "an address is"),
        ({"mavlink.reading": "carbon_dioxide"}, "at most 10 characters"),
        ({"mavlink.reading": "SCALED_PRESURE.press_abs"}, "as in SCALED_PRESSURE."),
        ({"mavlink.reading": "SCALED_PRESSURE.heat"}, "has time_boot_ms, press_abs"),
        ({"mavlink.reading": "STATUSTEXT.text"}, "that message has severity"),
    ],
)
def test_bad_parameters_are_named(changes, why):
    with pytest.raises(ValueError, match=re.escape(why)):
        Bridge(Parameters({"robots": ["a", "b"]} | changes))
