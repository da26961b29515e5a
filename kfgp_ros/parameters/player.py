"""The parameters of the log player, and the table options that it shares with `kfgp`."""

from kfgp_ros.parameters.parameter import Parameter

# Each option's placeholder and meaning.
TABLE_OPTIONS = {
    "time": ("COLUMN", "The column of times; none for a field that never changes."),
    "date": ("COLUMN", "The column of dates, if the times are times of day."),
    "x": ("COLUMN", "The column of x, or east."),
    "y": ("COLUMN", "The column of y, or north."),
    "z": ("COLUMN", "The column of heights."),
    "lat": ("COLUMN", "The column of latitudes."),
    "lon": ("COLUMN", "The column of longitudes."),
    "value": ("COLUMN", "The column to map; topic.field for an autopilot's log or a bag."),
    "source": ("COLUMN", "The column that says who took each sample."),
    "variance": ("COLUMN", "The column of noise variances."),
    "sheet": ("NAME", "A workbook's sheet, by name or by number from 1."),
    "encoding": ("NAME", "The text encoding, such as cp1252."),
    "separator": ("MARK", "One character, or tab, semicolon, pipe, comma or space."),
    "decimal": ("MARK", "The decimal mark: point or comma."),
    "date_order": ("ORDER", "The order within dates: dmy, mdy or ymd."),
    "time_unit": ("UNIT", "The unit of times: ns, us, ms, s, min, h, d or spreadsheet."),
    "time_zone": ("ZONE", "For dates that state none: an offset, or a name such as Europe/Paris."),
    "length_unit": ("UNIT", "The unit of x, y and z: m, km, cm, mm, ft and so on."),
    "angle_unit": ("UNIT", "Of latitude and longitude: deg, rad, degE7, degE6, semicircles, ddmm."),
}

# fmt: off
PLAYER = (
    Parameter("player.files", str, (), "The tables to play, as one fleet.", count=(0, 1024)),
    Parameter("player.speed", float, 1.0,
              "Seconds of the log per real second. Any other than 1 needs `use_sim_time`.",
              minimum=0.01, maximum=1000),
    Parameter("player.subscribers", int, 1,
              "How many to wait for on each topic: 2 for an estimator and a recorder.",
              minimum=0, maximum=1000),
    Parameter("player.wait", float, 10.0,
              "The most real time that the player waits for subscribers before it starts.",
              unit="s", minimum=0),
    *(Parameter(f"player.table.{name}", str, "", description)
      for name, (_, description) in TABLE_OPTIONS.items()),
)
# fmt: on
