#!/bin/sh
# Builds the partner that has ns-3's TCP, beside this file or at the path given. Needs g++, libns3-dev and nlohmann-json3-dev.
set -eu
here=$(dirname "$0")
g++ -O1 -std=c++17 "$here/ns3_tcp.cc" -o "${1:-$here/ns3-tcp}" \
    -lns3-core -lns3-network -lns3-internet -lns3-virtual-net-device
