#!/bin/sh
# Builds the ns-3 adapter, beside this file or at the path given. Needs g++, libns3-dev and nlohmann-json3-dev.
set -eu
here=$(dirname "$0")
g++ -O1 -std=c++17 "$here/ns3_domain.cc" -o "${1:-$here/ns3-domain}" \
    -lns3-core -lns3-network -lns3-internet -lns3-point-to-point -lns3-traffic-control
