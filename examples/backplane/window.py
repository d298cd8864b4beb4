"""The least that an upper half can be: each flow keeps a fixed window in flight, and repairs no loss."""

import itertools
import json
import sys
from typing import Any

HEADERS = 40


class Windows:
    def __init__(self, flows: list[dict[str, Any]]) -> None:
        self.flows, self.ids = flows, itertools.count()
        self.received = [0] * len(flows)
        self.carried: dict[int, tuple[int, bool]] = {}
        # Each packet that is yet to leave: its time, its flow, and whether it goes back.
        self.due = [(flow["start"], index, False) for index, flow in enumerate(flows) for _ in range(flow["window"])]

    def advance(self, request: dict[str, Any]) -> dict[str, Any]:
        for lost in request["drops"]:
            del self.carried[lost]
        for arrival in request["arrivals"]:
            flow, back = self.carried.pop(arrival["id"])
            self.due.append((arrival["time"], flow, not back))
        self.due.sort()
        packets = []
        while self.due and self.due[0][0] < request["until"]:
            (time, flow, back), number = self.due.pop(0), next(self.ids)
            self.carried[number], size = (flow, back), self.flows[flow]["size"]
            self.received[flow] += (size - HEADERS) * back
            packets.append(
                {"id": number, "time": time, "flow": flow, "back": back, "length": HEADERS if back else size}
            )
        return {"packets": packets, "next": self.due[0][0] if self.due else 2**64 - 1}


def main() -> None:
    print(json.dumps({"protocol": 1, "half": "upper"}), flush=True)
    requests = map(json.loads, sys.stdin)
    windows = Windows(next(requests)["flows"])
    print("{}", flush=True)
    for request in requests:
        totals = {"flows": [{"bytes": count} for count in windows.received]}
        print(json.dumps(windows.advance(request) if request["type"] == "advance" else totals), flush=True)


if __name__ == "__main__":
    main()
