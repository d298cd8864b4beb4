// Runs the table that ns3.py writes (standard input) in ns-3. Routes come with it, so none are computed here.
// Prints `flow NAME DELIVERED` for each flow, and `link UTILISATION MEAN_QUEUE` for the first link.
#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/traffic-control-module.h"

#include <iostream>
#include <list>
#include <map>
#include <set>

using namespace ns3;

// A scenario's sizes are on the wire, where ns-3 adds two bytes of PPP to the IP packet.
constexpr int UDP_OVERHEAD = 30;
constexpr int TCP_OVERHEAD = 42;

struct Flow {
    std::string name, kind;
    int size;
    double start, stop, per_second;
    Ptr<Socket> socket;
    Ptr<ExponentialRandomVariable> gap;
    Ptr<PacketSink> sink;

    int Payload() const { return size - (kind == "Tcp" ? TCP_OVERHEAD : UDP_OVERHEAD); }

    void Send() {
        if (Simulator::Now() >= Seconds(stop)) return;
        socket->Send(Create<Packet>(Payload()));
        Simulator::Schedule(Seconds((gap ? gap->GetValue() : 1.0) / per_second), &Flow::Send, this);
    }
};

struct Monitor {
    double bits_per_second = 0, busy = 0, waiting = 0, waited = 0, changed = 0;

    void Sent(Ptr<const Packet> packet) { busy += packet->GetSize() * 8 / bits_per_second; }

    void Queued(uint32_t before, uint32_t after) {
        double now = Simulator::Now().GetSeconds();
        waited += waiting * (now - changed);
        waiting += double(after) - before;
        changed = now;
    }
};

class Network {
  public:
    explicit Network(int count) : nodes(count) {
        InternetStackHelper stack;
        stack.SetIpv6StackInstall(false);
        stack.SetRoutingHelper(routing);
        stack.Install(nodes);
    }

    void ReadLink() {
        int a, b;
        uint64_t bits_per_second;
        double delay;
        std::string queue, packets;
        std::cin >> a >> b >> bits_per_second >> delay >> queue >> packets;
        bool codel = queue == "CoDel";
        PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(bits_per_second)));
        link.SetChannelAttribute("Delay", TimeValue(Seconds(delay)));
        // CoDel sits above the device, whose own queue cannot be shorter than one packet.
        link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue(codel ? "1p" : packets + "p"));
        if (!codel) link.DisableFlowControl();
        NetDeviceContainer devices = link.Install(nodes.Get(a), nodes.Get(b));
        Ptr<QueueDisc> discipline = codel ? ReadCoDel(devices, packets) : nullptr;
        if (hops.empty()) Watch(DynamicCast<PointToPointNetDevice>(devices.Get(0)), discipline, bits_per_second);
        auto ends = addresses.Assign(devices);
        addresses.NewNetwork();
        hops[{a, b}] = {ends.Get(0).second, ends.GetAddress(1)};
        hops[{b, a}] = {ends.Get(1).second, ends.GetAddress(0)};
    }

    void ReadFlow() {
        Flow& flow = flows.emplace_back();
        size_t length;
        std::cin >> flow.name >> flow.kind >> flow.size >> flow.start >> flow.stop >> length;
        std::vector<int> path(length);
        for (int& node : path) std::cin >> node;
        Ptr<Node> from = nodes.Get(path.front());
        uint16_t port = 1000 + ports[path.back()]++;
        InetSocketAddress remote(Route(path), port), local(Ipv4Address::GetAny(), port);
        bool tcp = flow.kind == "Tcp";
        PacketSinkHelper sink(tcp ? "ns3::TcpSocketFactory" : "ns3::UdpSocketFactory", local);
        flow.sink = DynamicCast<PacketSink>(sink.Install(nodes.Get(path.back())).Get(0));
        if (tcp) {
            Route({path.rbegin(), path.rend()});
            return ReadTcp(flow, from, remote);
        }
        std::cin >> flow.per_second;
        flow.socket = Socket::CreateSocket(from, UdpSocketFactory::GetTypeId());
        flow.socket->Connect(remote);
        if (flow.kind == "Poisson") flow.gap = CreateObject<ExponentialRandomVariable>();
        Simulator::ScheduleWithContext(from->GetId(), Seconds(flow.start), &Flow::Send, &flow);
    }

    void Report(double seconds) {
        monitor.Queued(0, 0);
        std::cout << "link " << monitor.busy / seconds << ' ' << monitor.waited / seconds << '\n';
        for (Flow& flow : flows) {
            std::cout << "flow " << flow.name << ' ' << flow.sink->GetTotalRx() / flow.Payload() << '\n';
        }
        std::cout.flush();
    }

  private:
    static Ptr<QueueDisc> ReadCoDel(NetDeviceContainer devices, std::string packets) {
        double target, interval;
        std::cin >> target >> interval;
        TrafficControlHelper control;
        control.SetRootQueueDisc("ns3::CoDelQueueDisc", "MaxSize", StringValue(packets + "p"), "Target",
                                 TimeValue(Seconds(target)), "Interval", TimeValue(Seconds(interval)));
        return control.Install(devices).Get(0);
    }

    // Sockets are made once the run starts, so the last flow's settings hold for all.
    static void ReadTcp(const Flow& flow, Ptr<Node> from, Address remote) {
        int window, initial_window, segments_per_ack;
        std::cin >> window >> initial_window >> segments_per_ack;
        Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(flow.Payload()));
        Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(flow.Payload() * window));
        Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(flow.Payload() * window));
        Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(initial_window));
        Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(segments_per_ack));
        BulkSendHelper source("ns3::TcpSocketFactory", remote);
        source.SetAttribute("SendSize", UintegerValue(flow.Payload()));
        ApplicationContainer application = source.Install(from);
        application.Start(Seconds(flow.start));
        application.Stop(Seconds(flow.stop));
    }

    void Watch(Ptr<PointToPointNetDevice> device, Ptr<QueueDisc> discipline, double bits_per_second) {
        monitor.bits_per_second = bits_per_second;
        auto queued = MakeCallback(&Monitor::Queued, &monitor);
        device->TraceConnectWithoutContext("PhyTxEnd", MakeCallback(&Monitor::Sent, &monitor));
        device->GetQueue()->TraceConnectWithoutContext("PacketsInQueue", queued);
        if (discipline) discipline->TraceConnectWithoutContext("PacketsInQueue", queued);
    }

    // Routes `path` to the address of its last hop, and returns that address.
    Ipv4Address Route(const std::vector<int>& path) {
        Ipv4Address target = hops[{path[path.size() - 2], path.back()}].gateway;
        for (size_t i = 0; i + 2 < path.size(); i++) {
            if (!routed.insert({path[i], target.Get()}).second) continue;
            Hop hop = hops[{path[i], path[i + 1]}];
            routing.GetStaticRouting(nodes.Get(path[i])->GetObject<Ipv4>())
                ->AddHostRouteTo(target, hop.gateway, hop.interface);
        }
        return target;
    }

    struct Hop {
        uint32_t interface;
        Ipv4Address gateway;
    };

    NodeContainer nodes;
    Ipv4StaticRoutingHelper routing;
    Ipv4AddressHelper addresses{"10.0.0.0", "255.255.255.252"};
    std::map<std::pair<int, int>, Hop> hops;
    std::set<std::pair<int, uint32_t>> routed;
    std::map<int, uint16_t> ports;
    std::list<Flow> flows;
    Monitor monitor;
};

int main() {
    Config::SetDefault("ns3::TcpL4Protocol::SocketType", StringValue("ns3::TcpCubic"));
    Config::SetDefault("ns3::TcpL4Protocol::RecoveryType", StringValue("ns3::TcpClassicRecovery"));
    Config::SetDefault("ns3::TcpCubic::HyStart", BooleanValue(false));
    Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));
    Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(MilliSeconds(200)));
    Config::SetDefault("ns3::TcpSocket::DelAckTimeout", TimeValue(MilliSeconds(40)));

    double seconds;
    int count;
    std::cin >> seconds >> count;
    Network network(count);
    for (std::string word; std::cin >> word;) {
        word == "link" ? network.ReadLink() : network.ReadFlow();
    }
    Simulator::Stop(Seconds(seconds));
    Simulator::Run();
    network.Report(seconds);
    std::_Exit(0); // Tearing down a large network is slow, and no part of the job.
}
