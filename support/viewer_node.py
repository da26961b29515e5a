"""The viewer node as a test sees it."""

import json
import re

from support.boards import ask
from support.estimator_node import ENVIRONMENT


class ViewerNode:
    def __init__(self, rig, port=0, **parameters):
        self.rig = rig
        self.process = rig.start("viewer", {"viewer.port": port, **parameters}, (), (), ENVIRONMENT)
        said = rig.wait_for(
            lambda: re.search(r"http://\S+:(\d+)/", self.process.output), "its address"
        )
        self.address, self.port = said[0], int(said[1])

    @property
    def news(self):
        return json.loads(ask(self.address, "/news")[2])

    def wait_for(self, condition, meanwhile=lambda: None):
        """Until its news meet the condition."""
        return self.rig.wait_for(lambda: condition(self.news), "the viewer's news", meanwhile)
