"""ArduPilot's own simulator (SITL), flown through `mavlink.launch.py`. Linux only.

KFGP_ARDUPILOT names an ArduPilot checkout in which SITL's copter and plane have been built.
SITL listens on every interface, so each runs in a network namespace of its own, and speaks
through two pseudo-terminals: one to its pilot and its payload, and one as a 57,600 baud radio.
"""

import math
import os
import signal
import subprocess
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import SetBool

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.intake.clock import seconds
from kfgp_ros.logs.parameter_files import write_parameters
from kfgp_ros.mavlink.handshake import reposition
from kfgp_ros.mavlink.places import Place
from kfgp_ros.mission.fields.catalogue import true_wind
from kfgp_ros.mission.sensing import Cadence, TrueField
from kfgp_ros.msg import VarianceMap
from kfgp_ros.nodes.launching import mavlink as launch_file
from kfgp_ros.nodes.launching.processes import launched
from kfgp_ros.nodes.launching.tether import ending_with_parent
from support import messages
from support.network import ISOLATED
from support.ros import BEST_EFFORT
from support.scripted_peer import Wire

ARDUPILOT = os.environ.get("KFGP_ARDUPILOT", "")
READING = "FIELD"

_DEFAULTS = {"copter": "default_params/copter.parm", "plane": "models/plane.parm"}
_HEIGHTS = {"copter": 30, "plane": 100}  # of the flight, above the pad
_SPEED = 5  # simulated seconds per real second, at most
_LEAD = 0.3  # simulated seconds by which one vehicle may be ahead of another
_TURN = 0.01  # real seconds
_WAIT = 10.0  # real seconds for which time stands still for a node that lags
_PATIENCE = 300.0  # simulated seconds


class Sitl:
    """One vehicle, whose pad lies below `start` in the map frame, with its pilot."""

    def __init__(self, kind, system, datum, start, wind, folder):
        self.kind, self.system, self.datum, self.start = kind, system, datum, start
        self.radio, self._pilot = Wire("serial"), Wire("serial")
        self.uptime, self.position, self.latest = 0.0, np.full(3, np.nan), {}
        self._speaker, self._listener = mavlink.MAVLink(None), _parser()
        self._modes = mavutil.mode_mapping_apm if kind == "plane" else mavutil.mode_mapping_acm
        folder = folder / f"sitl_{system}"
        folder.mkdir()
        settings = {"SIM_WIND_SPD": math.hypot(*wind), "SIM_WIND_T": 1, "SIM_BAUDLIMIT_EN": 1}
        settings |= {"SIM_WIND_DIR": math.degrees(math.atan2(-wind[0], -wind[1])) % 360}
        settings |= {"LOG_BACKEND_TYPE": 0, "TKOFF_ALT": _HEIGHTS[kind]}
        (folder / "own.parm").write_text("".join(f"{k} {v}\n" for k, v in settings.items()))
        pad = *datum.to_geodetic(*start[:2]), datum.altitude + start[2] - _HEIGHTS[kind]
        command = [*ISOLATED, *ending_with_parent("KILL"), f"{ARDUPILOT}/build/sitl/bin/ardu{kind}"]
        command += ["--model", "plane" if kind == "plane" else "quad", "--sysid", str(system)]
        command += ["--home", ",".join(map(str, (*pad, settings["SIM_WIND_DIR"])))]
        command += ["--defaults", f"{Path(ARDUPILOT, 'Tools/autotest', _DEFAULTS[kind])},own.parm"]
        for number, wire in enumerate((self._pilot, self.radio)):
            command += [f"--serial{number}", f"uart:{wire.address.replace(',', ':')}"]
        with (folder / "log").open("w") as log:
            options = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "cwd": folder}
            self._process = subprocess.Popen([*command, "--speedup", str(_SPEED)], **options)

    @property
    def mode(self):
        return self._modes.get(getattr(self.latest.get("HEARTBEAT"), "custom_mode", None))

    @property
    def is_ready(self):
        return self.mode == "GUIDED" and abs(self.position[2] - self.start[2]) < 3

    def listen(self):
        assert self._process.poll() is None, "SITL has ended"
        for message in self._listener.parse_buffer(self._pilot.read()) or ():
            if message.get_srcComponent() == 1:
                self.latest[message.get_type()] = message
        if fix := self.latest.get("GLOBAL_POSITION_INT"):
            self.uptime = fix.time_boot_ms / 1e3
            self.position = self.datum.to_local(fix.lat / 1e7, fix.lon / 1e7, fix.alt / 1e3)
        elif self.latest.pop("HEARTBEAT", None):
            position = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
            self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, position, 1e5)

    def take_off(self):
        """The pilot's next step towards `is_ready`."""
        beat = self.latest.get("HEARTBEAT")
        if not (beat and beat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED):
            self.set_mode("TAKEOFF" if self.kind == "plane" else "GUIDED")
            self.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        elif self.kind == "copter" and beat.system_status == mavlink.MAV_STATE_STANDBY:
            self.command(mavlink.MAV_CMD_NAV_TAKEOFF, *[0] * 6, _HEIGHTS["copter"])
        elif self.kind == "plane" and self.position[2] > self.start[2] - 20:
            self.set_mode("GUIDED")
            self.fly_to(self.start)

    def set_mode(self, name):
        (number,) = (number for number, each in self._modes.items() if each == name)
        self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, number)

    def set_parameter(self, name, value):
        self._say(mavlink.MAVLink_param_set_message(self.system, 1, name.encode(), value, 9))

    def fly_to(self, point):
        place = Place(
            *map(float, self.datum.to_geodetic(*point[:2])), self.datum.altitude + point[2]
        )
        self._say(reposition(self.system, place, -1, 0))

    def command(self, number, *values):
        values = [*values, *[0] * (7 - len(values))]
        self._say(mavlink.MAVLink_command_long_message(self.system, 1, number, 0, *values))

    def report(self, value):
        """As a payload does. The autopilot passes it on to the radio."""
        fields = round(1e3 * self.uptime), READING.encode(), value
        self._say(mavlink.MAVLink_named_value_float_message(*fields), (self.system, 158))

    def hold(self, is_held):
        self._process.send_signal(signal.SIGSTOP if is_held else signal.SIGCONT)

    def close(self):
        self._process.kill()
        self._process.wait()
        self.radio.close()
        self._pilot.close()

    def _say(self, message, speaker=(255, 190)):
        self._speaker.srcSystem, self._speaker.srcComponent = speaker
        self._pilot.write(message.pack(self._speaker))


class Flight:
    """Keeps the vehicles and the nodes on one clock, and passes all radios through one `link`.

    `traffic` has what crossed it, in order: the time, and the message.
    """

    def __init__(self, rig, parameters, vehicles, link):
        self.rig, self.parameters, self.vehicles, self.link = rig, parameters, vehicles, link
        self.time, self.traffic, self.tracks = 0.0, [], {robot: [] for robot in vehicles}
        self.on_tick = lambda: None
        self._field = TrueField(parameters)
        self._cadences = {robot: Cadence(parameters["sim.sample_rate"]) for robot in vehicles}
        self._parsers = {each: _parser() for each in (link, *vehicles)}
        self._epochs = {robot: vehicle.uptime for robot, vehicle in vehicles.items()}
        self._clock = rig.publisher(Clock, "/clock")
        self._report = -math.inf, []
        rig.node.create_subscription(DiagnosticArray, "/diagnostics", self._note_report, 100)
        self._awaited = {}  # by topic: the simulated time that needs the next, and the real time
        self._await(VarianceMap, "adaptive_estimator/variance", 1 / parameters["grid.rate"] + 1)
        for robot in vehicles:
            self._await(NavSatFix, f"{robot}/fix", 1.2)
            self._await(PoseStamped, f"{robot}/goal", 1 / parameters["planner.rate"] + 0.5)

    def status(self, robot):
        """Reports come in real time, so it waits for one that is up to date."""
        self.rig.wait_for(lambda: self._report[0] >= self.time - 0.5, "the bridge's status")
        (status,) = (each for each in self._report[1] if each.name.endswith(f": {robot}"))
        return {"message": status.message} | {each.key: each.value for each in status.values}

    def enable(self):
        answer = self.rig.call(SetBool, "mavlink_bridge/enable", SetBool.Request(data=True))
        assert answer.success, answer.message

    def goals(self, since=0):
        """Those from this place in `traffic` on."""
        return [each for _, each in self.traffic[since:] if each.get_type() == "COMMAND_INT"]

    def run(self, duration):
        end = self.time + duration
        self.until(lambda: self.time >= end, patience=duration + 1)

    def until(self, condition, patience=_PATIENCE):
        """Time stands still between calls."""
        end, progress = self.time + patience, (self.time, time.monotonic())
        while not condition():
            if self.time > progress[0]:
                progress = self.time, time.monotonic()
            is_stuck = self.time > end or time.monotonic() > progress[1] + 60
            assert not is_stuck, [self.status(robot) for robot in self.vehicles]
            self._turn()

    def _turn(self):
        """The vehicles run only while this sleeps, so that on a busy computer none runs away."""
        is_lagging = not self.link.is_cut and any(
            self.time > due and time.monotonic() < real + _WAIT
            for due, real in self._awaited.values()
        )
        for robot, vehicle in self.vehicles.items():
            vehicle.hold(is_lagging or vehicle.uptime - self._epochs[robot] > self.time + _LEAD)
        time.sleep(_TURN)
        for vehicle in self.vehicles.values():
            vehicle.hold(True)
        if (now := min(map(self._follow, self.vehicles))) > self.time:
            self.time = now
            self._clock.publish(messages.clock(now))
            self.on_tick()
        for _ in range(3):
            self.rig.executor.spin_once(timeout_sec=0)
        self._relay()

    def _relay(self):
        sent = self.link.read()
        self._note(self.link, sent)
        for robot, vehicle in self.vehicles.items():
            vehicle.radio.write(sent)
            for message in self._note(robot, vehicle.radio.read()):
                self.link.write(message.get_msgbuf())

    def _note(self, source, data):
        found = self._parsers[source].parse_buffer(data) or []
        self.traffic += [(self.time, message) for message in found if not self.link.is_cut]
        return found

    def _follow(self, robot):
        vehicle, track = self.vehicles[robot], self.tracks[robot]
        vehicle.listen()
        now = vehicle.uptime - self._epochs[robot]
        if not track or now > track[-1][0]:
            track.append(np.append(now, vehicle.position))
            if self._cadences[robot].is_due(now):
                vehicle.report(*self._field.readings(vehicle.position[None], now, robot))
        return now

    def _note_report(self, report):
        if any("mavlink_bridge" in each.name for each in report.status):
            self._report = seconds(report.header.stamp), report.status

    def _await(self, kind, topic, slack):
        def note(message):
            self._awaited[topic] = seconds(message.header.stamp) + slack, time.monotonic()

        self.rig.node.create_subscription(kind, topic, note, BEST_EFFORT)


@contextmanager
def flight(rig, parameters, kind, starts, planner=True):
    """The robots of `parameters` at their `starts`, airborne and guided, with the nodes running."""
    datum, wind = Datum(*parameters["datum"]), true_wind(parameters)[:2]
    with ExitStack() as stack:
        link, vehicles = Wire(), {}
        stack.callback(link.close)
        for system, (robot, start) in enumerate(zip(parameters["robots"], starts, strict=True), 1):
            vehicles[robot] = Sitl(kind, system, datum, start, wind, rig.folder)
            stack.callback(vehicles[robot].close)
        _take_off(list(vehicles.values()))
        write_parameters(path := rig.folder / "flight.yaml", parameters)
        arguments = {"params_file": str(path), "namespace": rig.namespace, "use_sim_time": "true"}
        arguments |= {"connect": link.address, "reading": READING, "planner": str(planner)}
        stack.enter_context(launched("mavlink", arguments, rig.folder / "log", launch_file.plan))
        rig.wait_for(partial(_are_up, rig, vehicles, ["fix", *["goal"] * planner]), "the nodes")
        yield Flight(rig, parameters, vehicles, link)


def _take_off(vehicles):
    cadences = {vehicle: Cadence(1.0) for vehicle in vehicles}
    deadline = time.monotonic() + 2 * _PATIENCE
    while not all(vehicle.is_ready for vehicle in vehicles):
        for vehicle, cadence in cadences.items():
            assert time.monotonic() < deadline, str(vehicle.latest.get("STATUSTEXT"))
            vehicle.listen()
            vehicle.radio.read()
            vehicle.hold(vehicle.is_ready)
            if cadence.is_due(vehicle.uptime):
                vehicle.take_off()
        time.sleep(0.02)
    for vehicle in vehicles:
        vehicle.hold(True)


def _are_up(rig, robots, names):
    topics = [f"{robot}/{name}" for robot in robots for name in names]
    return rig.status() and all(rig.node.count_publishers(f"{rig.namespace}/{t}") for t in topics)


def _parser():
    parser = mavlink.MAVLink(None)
    parser.robust_parsing = True
    return parser
