"""The node's pipeline without the node: a test hands it messages and owns its clocks."""

from collections import namedtuple

from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.health import Health
from kfgp_ros.intake.live_map import LiveMap
from kfgp_ros.intake.topics import input_topics, transform_topics
from kfgp_ros.parameters import Parameters
from support.estimator_node import GRID, MODEL
from support.messages import pose

Used = namedtuple("Used", "position time value variance source")


class Mapping:
    """`used` holds the samples that reached the filter, and `log` the warnings and notices."""

    def __init__(self, time=1000.0, resume_from=None, **parameters):
        usual = {"robots": ["a"], "model": MODEL, "grid": GRID, "use_sim_time": True}
        settings = Parameters(usual).changed(parameters)
        self.log, self.used, self._real_time = [], [], 0.0
        self.pipeline = LiveMap(settings, self.log.append, self.log.append, resume_from, self._note)
        self.health = Health(self.pipeline)
        topics = [*input_topics(settings), *transform_topics(settings)]
        self._topics = {(topic.role, topic.robot): topic for topic in topics}
        self.set_clock(time)

    def _note(self, samples):
        columns = (column.tolist() for column in samples.columns)
        self.used += [Used(tuple(place), *rest) for place, *rest in zip(*columns, strict=True)]

    def set_clock(self, time, real_seconds=0.0, absorb=True):
        self.clock = time
        self._real_time += real_seconds
        self.pipeline.advance(Moment(time, self._real_time))
        if absorb:
            self.pipeline.absorb()

    def wait(self, seconds):
        self.set_clock(self.clock + seconds, seconds)

    def add(self, role, *messages, robot="a"):
        """Without absorbing."""
        for message in messages:
            self.pipeline.add(
                self._topics[role, robot if role in ("pose", "measurement") else ""], message
            )

    def send(self, role, *messages, robot="a"):
        self.add(role, *messages, robot=robot)
        self.pipeline.absorb()

    def fly(self, times, robot="a"):
        """Poses on the x axis at 1 m/s, which pass the origin at time 1000."""
        self.send("pose", *(pose(time, (time - 1000, 0)) for time in times), robot=robot)

    def rejected(self, source="a", stream="samples"):
        return labelled(getattr(self.pipeline.ledger, stream)[source])

    def status(self, part="source a"):
        """Its warning."""
        return next(each.warning for each in self.health.statuses() if each.part == part)

    def warned(self, *words):
        return any(all(word in line for word in words) for line in self.log)

    @property
    def values(self):
        return [sample.value for sample in self.used]

    @property
    def places(self):
        return [sample.position for sample in self.used]


def labelled(account):
    return {cause.label: count for cause, count in account.rejected.items()}
