"""A client for Genesis's backplane. Subclass `Domain`, and hand the class to `serve`. Times are picoseconds."""

import abc
import copy
import json
import os
import socket
import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

PROTOCOL = 1


class UnsupportedError(Exception):
    """Ends the run with this message."""


@dataclass
class Packet:
    id: int
    time: int
    """When it reaches its first link."""
    path: list[int]
    """Positions in the setup's links."""
    items: dict[str, Any]
    """By name. Only registered items that mean something for this packet are here. Change them freely."""


class Domain(abc.ABC):
    """The links of one domain. A checkpoint is a deep copy of the object."""

    def __init__(self) -> None:
        self.arrivals: list[tuple[Packet, int]] = []
        self.drops: list[Packet] = []

    def arrive(self, packet: Packet, time: int) -> None:
        """Tells when a packet reaches the end of its path. Call it by the time that it is on its last wire."""
        self.arrivals.append((packet, time))

    def drop(self, packet: Packet) -> None:
        self.drops.append(packet)

    @abc.abstractmethod
    def advance(self, packets: list[Packet], until: int) -> int | None:
        """Takes in the packets and simulates all before `until`. Returns the time of the next event, if known."""

    @abc.abstractmethod
    def totals(self) -> list[dict[str, int]]:
        """For each link: `packets`, `dropped`, the time spent `busy`, and the time that packets `waited`."""


class Session:
    """Turns messages into calls on a domain."""

    def __init__(self, setup: dict[str, Any], domain: Domain) -> None:
        self.ids = {name: str(number) for name, number in setup["items"].items()}
        self.names = {number: name for name, number in self.ids.items()}
        self.paths, self.domain, self.saved = setup["paths"], domain, domain

    def answer(self, request: dict[str, Any]) -> dict[str, Any]:
        if request["type"] == "advance":
            return self.advance(request)
        if request["type"] == "finish":
            return {"links": self.domain.totals()}
        if request["type"] == "checkpoint":
            self.saved = copy.deepcopy(self.domain)
        elif request["type"] == "rewind":
            self.domain = copy.deepcopy(self.saved)
        return {}

    def advance(self, request: dict[str, Any]) -> dict[str, Any]:
        def imported(packet: dict[str, Any]) -> Packet:
            items = {self.names[number]: value for number, value in packet["items"].items()}
            return Packet(packet["id"], packet["time"], self.paths[packet["path"]], items)

        def exported(packet: Packet, time: int) -> dict[str, Any]:
            items = {self.ids[name]: value for name, value in packet.items.items()}
            return {"id": packet.id, "time": time, "items": items}

        following = self.domain.advance([imported(packet) for packet in request["packets"]], request["until"])
        arrivals, drops = self.domain.arrivals, self.domain.drops
        self.domain.arrivals, self.domain.drops = [], []
        return {
            "arrivals": [exported(*arrival) for arrival in arrivals],
            "drops": [packet.id for packet in drops],
            "next": following,
        }


def serve(
    build: Callable[[dict[str, Any]], Domain],
    items: Iterable[str],
    requires: Iterable[str] = (),
    checkpoints: bool = True,
) -> None:
    """Registers, builds a domain from the setup message, and obeys Genesis until it hangs up."""
    if path := os.environ.get("GENESIS_SOCKET"):
        line = socket.socket(socket.AF_UNIX)
        line.connect(path)
        incoming, outgoing = line.fileno(), line.fileno()
    else:
        # Whatever the model prints goes to standard error, and not into the line.
        incoming, outgoing = sys.stdin.fileno(), os.dup(sys.stdout.fileno())
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    with open(incoming, "rb", closefd=False) as requests, open(outgoing, "wb", closefd=False) as answers:

        def send(message: dict[str, Any]) -> None:
            answers.write(json.dumps(message).encode() + b"\n")
            answers.flush()

        send({"protocol": PROTOCOL, "items": list(items), "requires": list(requires), "checkpoints": checkpoints})
        session = None
        try:
            for request in map(json.loads, requests):
                session = session or Session(request, build(request))
                send(session.answer(request))
        except UnsupportedError as error:
            send({"error": str(error)})
