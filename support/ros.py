"""Runs the installed nodes as processes, and talks to them over real DDS."""

import itertools
import os
import signal
import subprocess
import time
from pathlib import Path

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RELIABLE = QoSProfile(depth=5000)
BEST_EFFORT = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)

# Generous, because it is only ever reached by a failing test.
PATIENCE = 60.0

_numbers = itertools.count()


class Process:
    """One of the package's executables, with its output in a file."""

    def __init__(self, executable, arguments, log, environment=None):
        path = Path(get_package_prefix("kfgp_ros")) / "lib" / "kfgp_ros" / executable
        self._log = log
        with log.open("w") as output:
            self.popen = subprocess.Popen(
                [str(path), "--ros-args", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=log.parent,
                env={
                    **os.environ,
                    "ROS_LOG_DIR": str(log.parent),
                    "PYTHONUNBUFFERED": "1",
                    **(environment or {}),
                },
            )

    @property
    def output(self):
        return self._log.read_text()

    def wait(self):
        """The exit status, once it ends by itself."""
        return self.popen.wait(PATIENCE)

    def stop(self, how=signal.SIGINT):
        self.popen.send_signal(how)
        return self.wait()


class Rig:
    """A test's own node and processes, in a namespace of their own. Use the `rig` fixture."""

    def __init__(self, folder):
        self.folder = folder
        self.namespace = f"/test_{os.getpid()}_{next(_numbers)}"
        self.context = rclpy.Context()
        self.context.init(args=[])
        self.node = rclpy.create_node("rig", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.processes = []
        self._clients = {}
        self._diagnostics = None

    def start(self, executable, parameters=None, files=(), arguments=(), environment=None):
        """`parameters` are nested as in a file, and override those in `files`."""
        stem = self.folder / f"{executable}_{len(self.processes)}"
        if parameters:
            stem.with_suffix(".yaml").write_text(
                yaml.dump({"/**": {"ros__parameters": parameters}})
            )
            files = [*files, stem.with_suffix(".yaml")]
        words = ["-r", f"__ns:={self.namespace}", *arguments]
        for file in files:
            words += ["--params-file", str(file)]
        self.processes.append(Process(executable, words, stem.with_suffix(".log"), environment))
        return self.processes[-1]

    def listen(self, message_type, topic, qos=RELIABLE):
        """A list that fills with the topic's messages while the rig waits."""
        messages = []
        self.node.create_subscription(message_type, topic, messages.append, qos)
        return messages

    def publisher(self, message_type, topic, qos=RELIABLE):
        """A publisher, once somebody is matched with it."""
        publisher = self.node.create_publisher(message_type, topic, qos)
        self.wait_for(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def call(self, service_type, name, request=None):
        if name not in self._clients:
            self._clients[name] = self.node.create_client(service_type, name)
        client = self._clients[name]
        self.wait_for(client.service_is_ready, f"the service {name}")
        future = client.call_async(request or service_type.Request())
        self.wait_for(future.done, f"an answer from {name}")
        return future.result()

    def status(self, part="filter", node="adaptive_estimator"):
        """A node's latest diagnostics of one part, as a dictionary; empty until then."""
        if self._diagnostics is None:
            self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        names = [f"{self.namespace[1:]}/{node}: {kind}{part}" for kind in ("", "source ")]
        for report in reversed(self._diagnostics):
            for status in report.status:
                if status.name in names:
                    values = {entry.key: _number_or_text(entry.value) for entry in status.values}
                    return {"level": ord(status.level), "message": status.message, **values}
        return {}

    def wait_for(self, condition, what="the condition", meanwhile=lambda: None):
        """Spin until `condition()` is true, and return its value."""
        deadline = time.monotonic() + PATIENCE
        while not (outcome := condition()):
            crashed = any(process.popen.poll() for process in self.processes)
            if crashed or time.monotonic() > deadline:
                outputs = "\n".join(process.output for process in self.processes)
                raise AssertionError(f"gave up waiting for {what}\n{self.status()}\n{outputs}")
            meanwhile()
            self.executor.spin_once(timeout_sec=0.02)
        return outcome

    def close(self):
        for process in self.processes:
            process.popen.send_signal(signal.SIGINT)
        for process in self.processes:
            try:
                process.popen.wait(10)
            except subprocess.TimeoutExpired:
                process.stop(signal.SIGKILL)
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.shutdown()


def _number_or_text(text):
    try:
        return float(text)
    except ValueError:
        return text
