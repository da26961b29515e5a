"""What an autopilot's heartbeat means, and how ArduPilot and PX4 differ."""

from dataclasses import dataclass

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from kfgp_ros.mavlink.packets import Message

_FIRMWARES = {mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA: "ArduPilot", mavlink.MAV_AUTOPILOT_PX4: "PX4"}
_COPTERS = {"QUADROTOR", "HEXAROTOR", "OCTOROTOR", "DECAROTOR", "DODECAROTOR", "TRICOPTER"}
_COPTERS |= {"COAXIAL", "HELICOPTER", "GENERIC_MULTIROTOR"}

# PX4's by main mode and sub mode.
_PX4_MODES = {(1, 0): "Manual", (2, 0): "Altitude", (3, 0): "Position", (5, 0): "Acro"}
_PX4_MODES |= {(6, 0): "Offboard", (7, 0): "Stabilized", (4, 2): "Takeoff", (4, 3): "Hold"}
_PX4_MODES |= {(4, 4): "Mission", (4, 5): "Return", (4, 6): "Land"}


def is_autopilots_heartbeat(message: Message) -> bool:
    """Ground stations, radios and payloads have heartbeats too."""
    return (
        message.get_type() == "HEARTBEAT"
        and message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
        and message.type != mavlink.MAV_TYPE_GCS
        and message.get_srcComponent() == mavlink.MAV_COMP_ID_AUTOPILOT1
    )


@dataclass(frozen=True)
class Autopilot:
    """As one heartbeat shows it."""

    firmware: str
    airframe: str
    mode_number: int
    is_armed: bool
    state: str

    @classmethod
    def of(cls, heartbeat: Message) -> "Autopilot":
        airframe = name_in("MAV_TYPE", heartbeat.type)
        if airframe in _COPTERS:
            airframe = "copter"
        elif airframe == "FIXED_WING" or airframe.startswith("VTOL"):
            airframe = "plane"
        return cls(
            _FIRMWARES.get(heartbeat.autopilot) or name_in("MAV_AUTOPILOT", heartbeat.autopilot),
            airframe,
            heartbeat.custom_mode,
            bool(heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED),
            name_in("MAV_STATE", heartbeat.system_status),
        )

    @property
    def kind(self) -> str:
        return f"{self.firmware} {self.airframe}"

    @property
    def is_plane(self) -> bool:
        return self.airframe == "plane"

    @property
    def is_px4(self) -> bool:
        return self.firmware == "PX4"

    @property
    def refusal(self) -> str:
        """Why we can never steer it, if so."""
        if self.firmware not in _FIRMWARES.values():
            return f"unknown autopilot {self.firmware}; only ArduPilot and PX4 are steered"
        if self.airframe not in ("copter", "plane"):
            return f"unknown airframe {self.airframe}; only copters and planes are steered"
        return ""

    @property
    def mode(self) -> str:
        number = self.mode_number
        if self.refusal:
            return str(number)
        if self.is_px4:
            return _PX4_MODES.get((number >> 16 & 0xFF, number >> 24), str(number))
        names = mavutil.mode_mapping_apm if self.is_plane else mavutil.mode_mapping_acm
        return str(names.get(number, number))

    @property
    def hindrance(self) -> str:
        """Why it may not be steered now, if so."""
        guided = "Hold" if self.is_px4 else "GUIDED"
        if not self.is_armed:
            return "it is not armed"
        if self.mode != guided:
            return f"the pilot or a failsafe has it in mode {self.mode}, not {guided}"
        if self.state == "STANDBY":
            return "it is not airborne"
        # PX4's Hold is also what a failsafe does.
        return "" if self.state == "ACTIVE" else f"it reports a failsafe, in state {self.state}"


def name_in(enumeration: str, number: int) -> str:
    entry = mavlink.enums[enumeration].get(number)
    return str(entry.name).removeprefix(f"{enumeration}_") if entry else str(number)
