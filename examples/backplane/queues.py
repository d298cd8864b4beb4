"""A partner with drop-tail queues, and an experimental item: `probe.entered`, when a packet first met this model."""

import argparse
import heapq
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from genesis_backplane import Domain, Packet, UnsupportedError, serve

PROBE = "probe.entered"


@dataclass
class Link:
    picos_per_byte: float
    delay: int
    room: int
    free_at: int = 0
    starts: deque[int] = field(default_factory=deque)
    totals: dict[str, int] = field(default_factory=lambda: dict.fromkeys(["packets", "dropped", "busy", "waited"], 0))

    def send(self, now: int, size: int, end: int) -> int | None:
        """When the packet reaches the far end, unless the queue is full."""
        while self.starts and self.starts[0] < now:
            self.starts.popleft()
        start = max(now, self.free_at)
        if start > now:
            if len(self.starts) >= self.room:
                self.totals["dropped"] += 1
                return None
            self.starts.append(start)
        self.free_at = start + round(size * self.picos_per_byte)
        self.totals["packets"] += start < end
        self.totals["busy"] += min(self.free_at, end) - min(start, end)
        self.totals["waited"] += min(start, end) - now
        return self.free_at + self.delay


class Queues(Domain):
    def __init__(self, setup: dict[str, Any], probe: str | None) -> None:
        super().__init__()
        self.end, self.probe = setup["end"], probe
        self.links = []
        self.agenda: list[tuple[int, int, int, Packet]] = []
        for link in setup["links"]:
            if link["queue"]["kind"] != "drop-tail" or link["loss"] or link["changes"]:
                raise UnsupportedError(f"{link['from']} -> {link['to']} is not a plain drop-tail link")
            self.links.append(Link(8e12 / link["bandwidth"], link["delay"], link["queue"]["packets"]))

    def advance(self, packets: list[Packet], until: int) -> int | None:
        for packet in packets:
            if self.probe == "stamp":
                packet.items[PROBE] = [packet.time, packet.items["ip.length"]]
            elif self.probe == "check":
                self.check(packet)
            heapq.heappush(self.agenda, (packet.time, packet.id, 0, packet))
        while self.agenda and self.agenda[0][0] < until:
            now, _, hop, packet = heapq.heappop(self.agenda)
            arrival = self.links[packet.path[hop]].send(now, packet.items["ip.length"], self.end)
            if arrival is None:
                self.drop(packet)
            elif hop + 1 == len(packet.path):
                self.arrive(packet, arrival)
            else:
                heapq.heappush(self.agenda, (arrival, packet.id, hop + 1, packet))
        return self.agenda[0][0] if self.agenda else None

    @staticmethod
    def check(packet: Packet) -> None:
        entered, size = packet.items.get(PROBE, (packet.time, 0))
        if entered >= packet.time or size != packet.items["ip.length"]:
            raise UnsupportedError(f"packet {packet.id} has lost its {PROBE}")

    def totals(self) -> list[dict[str, int]]:
        return [link.totals for link in self.links]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--probe", choices=["stamp", "check"], help="put the item on each packet, or require it")
    parser.add_argument("--no-checkpoints", action="store_true", help="have Genesis restart and replay this partner")
    arguments = parser.parse_args()
    serve(
        lambda setup: Queues(setup, arguments.probe),
        items=["ip.length", PROBE] if arguments.probe == "stamp" else ["ip.length"],
        requires=[PROBE] if arguments.probe == "check" else [],
        checkpoints=not arguments.no_checkpoints,
    )


if __name__ == "__main__":
    main()
