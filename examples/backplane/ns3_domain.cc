// Runs one Genesis domain in ns-3: real IPv4 nodes and point-to-point devices. Each packet crosses as a UDP datagram
// of its size, whatever it holds.
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"

#include <nlohmann/json.hpp>

#include <deque>
#include <iostream>
#include <map>
#include <unordered_map>

using namespace ns3;
using nlohmann::json;

// UDP, IP and PPP.
constexpr int HEADERS = 30;
constexpr uint32_t FIRST_PATH_ADDRESS = 11 << 24;

struct Link {
    Ptr<Node> tail;
    Ptr<PointToPointNetDevice> device;
    uint32_t interface;
    Ipv4Address gateway;
    DataRate rate;
    Time delay;
    std::deque<Time> waiting;
    uint64_t packets = 0, dropped = 0;
    Time busy;
    double waited = 0;
};

struct Path {
    Ptr<Socket> socket;
    const Link* last;
};

class Domain {
  public:
    explicit Domain(const json& setup) : end(PicoSeconds(setup["end"].get<int64_t>())) {
        length_item = setup["items"]["ip.length"].dump();
        RngSeedManager::SetRun(setup["seed"]);
        for (const json& link : setup["links"]) AddLink(link);
        for (const json& path : setup["paths"]) AddPath(path);
    }

    json Advance(const json& request) {
        answer = {{"arrivals", json::array()}, {"drops", json::array()}};
        for (const json& packet : request["packets"]) {
            int size = packet["items"][length_item];
            if (size < HEADERS) throw std::runtime_error("ns-3 cannot send a packet of under 30 bytes");
            const Path* path = &paths.at(packet["path"]);
            Time wait = PicoSeconds(packet["time"].get<int64_t>()) - Simulator::Now();
            Simulator::ScheduleWithContext(path->socket->GetNode()->GetId(), wait, &Domain::Inject, this,
                                           packet["id"].get<uint64_t>(), size, path);
        }
        Simulator::Stop(PicoSeconds(request["until"].get<int64_t>()) - Simulator::Now());
        Simulator::Run();
        return answer;
    }

    json Totals() const {
        json totals = json::array();
        for (const Link& link : links) {
            double waited = link.waited;
            for (Time since : link.waiting) waited += (end - since).GetPicoSeconds();
            totals.push_back({{"packets", link.packets},
                              {"dropped", link.dropped},
                              {"busy", link.busy.GetPicoSeconds()},
                              {"waited", waited}});
        }
        return {{"links", totals}};
    }

  private:
    Ptr<Node> NodeNamed(const std::string& name) {
        Ptr<Node>& node = nodes[name];
        if (!node) {
            InternetStackHelper stack;
            stack.SetIpv6StackInstall(false);
            stack.SetRoutingHelper(routing);
            stack.Install(node = CreateObject<Node>());
        }
        return node;
    }

    // Genesis lists directions, so each gets a channel of its own.
    void AddLink(const json& spec) {
        if (spec["queue"]["kind"] != "drop-tail" || spec["queue"]["packets"] == 0 || spec["loss"] != 0 ||
            !spec["changes"].empty()) {
            throw std::runtime_error("only lossless, unchanging drop-tail links are supported: " + spec.dump());
        }
        Link& link = links.emplace_back();
        link.tail = NodeNamed(spec["from"]);
        link.rate = DataRate(std::llround(spec["bandwidth"].get<double>()));
        link.delay = PicoSeconds(spec["delay"].get<int64_t>());
        PointToPointHelper helper;
        helper.SetDeviceAttribute("DataRate", DataRateValue(link.rate));
        helper.SetDeviceAttribute("Mtu", UintegerValue(65535));
        helper.SetChannelAttribute("Delay", TimeValue(link.delay));
        helper.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue(spec["queue"]["packets"].dump() + "p"));
        helper.DisableFlowControl();
        NetDeviceContainer devices = helper.Install(link.tail, NodeNamed(spec["to"]));
        Ipv4InterfaceContainer ends = addresses.Assign(devices);
        addresses.NewNetwork();
        link.interface = ends.Get(0).second;
        link.gateway = ends.GetAddress(1);
        link.device = DynamicCast<PointToPointNetDevice>(devices.Get(0));
        link.device->GetQueue()->TraceConnectWithoutContext("Enqueue", MakeBoundCallback(&Enqueued, &link));
        link.device->TraceConnectWithoutContext("MacTxDrop", MakeBoundCallback(&Dropped, this, &link));
        link.device->TraceConnectWithoutContext("PhyTxBegin", MakeBoundCallback(&Sent, this, &link));
    }

    // Each path has an address, with a host route at every hop. Past the last, nothing routes it.
    void AddPath(const json& positions) {
        Ipv4Address target(FIRST_PATH_ADDRESS + paths.size());
        for (size_t position : positions) {
            const Link& link = links.at(position);
            routing.GetStaticRouting(link.tail->GetObject<Ipv4>())->AddHostRouteTo(target, link.gateway, link.interface);
        }
        Ptr<Socket> socket = Socket::CreateSocket(links.at(positions.front()).tail, UdpSocketFactory::GetTypeId());
        socket->SetIpTtl(255);
        socket->Connect(InetSocketAddress(target, 9));
        paths.push_back({socket, &links.at(positions.back())});
    }

    void Inject(uint64_t id, int size, const Path* path) {
        Ptr<Packet> packet = Create<Packet>(size - HEADERS);
        carried[packet->GetUid()] = {id, path};
        path->socket->Send(packet);
    }

    static void Enqueued(Link* link, Ptr<const Packet>) { link->waiting.push_back(Simulator::Now()); }

    static void Dropped(Domain* domain, Link* link, Ptr<const Packet> packet) {
        link->dropped++;
        domain->answer["drops"].push_back(domain->carried.extract(packet->GetUid()).mapped().first);
    }

    // Genesis must hear of an arrival by the time that the packet is on its last wire.
    static void Sent(Domain* domain, Link* link, Ptr<const Packet> packet) {
        Time now = Simulator::Now(), sending = link->rate.CalculateBytesTxTime(packet->GetSize());
        link->packets += now < domain->end;
        link->busy += Min(sending, domain->end - now);
        link->waited += (now - link->waiting.front()).GetPicoSeconds();
        link->waiting.pop_front();
        auto [id, path] = domain->carried.at(packet->GetUid());
        if (path->last == link) {
            domain->carried.erase(packet->GetUid());
            domain->answer["arrivals"].push_back({{"id", id}, {"time", (now + sending + link->delay).GetPicoSeconds()}});
        }
    }

    Time end;
    std::string length_item;
    Ipv4StaticRoutingHelper routing;
    Ipv4AddressHelper addresses{"10.0.0.0", "255.255.255.252"};
    std::map<std::string, Ptr<Node>> nodes;
    std::deque<Link> links;
    std::deque<Path> paths;
    std::unordered_map<uint64_t, std::pair<uint64_t, const Path*>> carried;
    json answer;
};

int main() {
    Time::SetResolution(Time::PS);
    std::cout << json{{"protocol", 1}, {"items", json::array({"ip.length"})}} << std::endl;
    std::unique_ptr<Domain> domain;
    try {
        for (std::string line; std::getline(std::cin, line);) {
            json request = json::parse(line), answer = json::object();
            if (request["type"] == "setup") domain = std::make_unique<Domain>(request);
            if (request["type"] == "advance") answer = domain->Advance(request);
            if (request["type"] == "finish") answer = domain->Totals();
            std::cout << answer << std::endl;
        }
    } catch (const std::exception& error) {
        std::cout << json{{"error", error.what()}} << std::endl;
    }
    std::_Exit(0); // Tearing the nodes down is slow, and of no use.
}
