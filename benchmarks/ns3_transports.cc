// Runs the table that ns3_transports.py writes (standard input) in ns-3. Each flow has its own path, TCP and class.
// Prints `link UTILISATION MEAN_QUEUE` for the first link, and `flow PACKETS MEAN_DELAY COMPLETION` for each flow.
#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/traffic-control-module.h"

#include <deque>
#include <iostream>
#include <map>
#include <unordered_map>

using namespace ns3;

// A scenario's sizes are on the wire, where ns-3 adds two bytes of PPP to the IP packet.
constexpr int UDP_OVERHEAD = 30;
constexpr int TCP_OVERHEAD = 42;
constexpr int CLASSES = 8;
// Flow n sends to this address plus 2n, from the one after.
constexpr uint32_t FIRST_ADDRESS = 0x0b000000;

// Genesis has no handshake, so connections open this long before their data. The whole run is put off by as much.
double lead, measured_from;

double Clock() { return Simulator::Now().GetSeconds() - lead; }

template <class T> T Read() {
    T value;
    std::cin >> value;
    return value;
}

struct Flow {
    int traffic_class, payload;
    // A transfer's size; zero for an endless one.
    uint32_t bytes = 0;
    double start, per_second, completion = 0, delay_sum = 0, received = 0;
    Ptr<Socket> socket, sink;
    Ptr<ExponentialRandomVariable> gap;

    void SendDatagram() {
        SeqTsHeader stamp;
        Ptr<Packet> packet = Create<Packet>(payload - stamp.GetSerializedSize());
        packet->AddHeader(stamp);
        socket->Send(packet);
        Simulator::Schedule(Seconds((gap ? gap->GetValue() : 1.0) / per_second), &Flow::SendDatagram, this);
    }

    void Begin() {
        if (bytes == 0) {
            socket->SetSendCallback(MakeCallback(&Flow::Refill, this));
            return Refill(socket, 0);
        }
        socket->Send(Create<Packet>(bytes));
        // The FIN has the last segment acknowledged at once, as it is in Genesis.
        socket->Close();
    }

    void Refill(Ptr<Socket>, uint32_t) {
        while (socket->GetTxAvailable() >= 16u * payload) socket->Send(Create<Packet>(16 * payload));
    }

    void Acknowledged(SequenceNumber32, SequenceNumber32 next) {
        if (bytes > 0 && completion == 0 && next.GetValue() > bytes) completion = Clock() - start;
    }

    void Accepted(Ptr<Socket> open, const Address&) { open->SetRecvCallback(MakeCallback(&Flow::Receive, this)); }

    void Receive(Ptr<Socket> from) {
        for (Ptr<Packet> packet; (packet = from->Recv()) && packet->GetSize() > 0;) {
            if (Clock() < measured_from) continue;
            received += packet->GetSize();
            SeqTsHeader stamp;
            if (per_second > 0 && packet->RemoveHeader(stamp)) delay_sum += (Simulator::Now() - stamp.GetTs()).GetSeconds();
        }
    }
};

std::deque<Flow> flows;

// One hash look-up for each packet, so that ns-3's time is not spent in its lists of routes.
class PathRouting : public Ipv4RoutingProtocol {
  public:
    // A null route ends here.
    std::unordered_map<uint32_t, Ptr<Ipv4Route>> routes;

    Ptr<Ipv4Route> RouteOutput(Ptr<Packet>, const Ipv4Header& header, Ptr<NetDevice>, Socket::SocketErrno& error) override {
        error = Socket::ERROR_NOTERROR;
        return routes.at(header.GetDestination().Get());
    }

    bool RouteInput(Ptr<const Packet> packet, const Ipv4Header& header, Ptr<const NetDevice> device,
                    UnicastForwardCallback forward, MulticastForwardCallback, LocalDeliverCallback deliver,
                    ErrorCallback) override {
        Ptr<Ipv4Route> route = routes.at(header.GetDestination().Get());
        route ? forward(route, packet, header) : deliver(packet, header, ip->GetInterfaceForDevice(device));
        return true;
    }

    void SetIpv4(Ptr<Ipv4> own) override { ip = own; }
    void NotifyInterfaceUp(uint32_t) override {}
    void NotifyInterfaceDown(uint32_t) override {}
    void NotifyAddAddress(uint32_t, Ipv4InterfaceAddress) override {}
    void NotifyRemoveAddress(uint32_t, Ipv4InterfaceAddress) override {}
    void PrintRoutingTable(Ptr<OutputStreamWrapper>, Time::Unit) const override {}

  private:
    Ptr<Ipv4> ip;
};

// ns-3 serves band 0 first.
class ClassFilter : public Ipv4PacketFilter {
    int32_t DoClassify(Ptr<QueueDiscItem> item) const override {
        uint32_t address = DynamicCast<Ipv4QueueDiscItem>(item)->GetHeader().GetDestination().Get();
        return CLASSES - 1 - flows[(address - FIRST_ADDRESS) / 2].traffic_class;
    }
};

struct Monitor {
    double bits_per_second = 0, busy = 0, waiting = 0, waited = 0, changed = 0;

    void Sent(Ptr<const Packet> packet) {
        if (Clock() >= measured_from) busy += packet->GetSize() * 8 / bits_per_second;
    }

    void Queued(uint32_t before, uint32_t after) {
        double now = std::max(Clock() - measured_from, 0.0);
        waited += waiting * (now - std::exchange(changed, now));
        waiting += double(after) - before;
    }
} monitor;

// Reads the type of a queue disc, and its attributes.
TrafficControlHelper ReadQueue() {
    std::string type = "ns3::" + Read<std::string>();
    TrafficControlHelper control;
    uint16_t root = control.SetRootQueueDisc(type);
    if (type == "ns3::PrioQueueDisc") {
        type = "ns3::FifoQueueDisc";
        control.AddChildQueueDiscs(root, control.AddQueueDiscClasses(root, CLASSES, "ns3::QueueDiscClass"), type);
    }
    for (int count = Read<int>(); count > 0; count--) {
        std::string name = Read<std::string>();
        Config::SetDefault(type + "::" + name, StringValue(Read<std::string>()));
    }
    return control;
}

class Network {
  public:
    explicit Network(int count) : nodes(count) {
        InternetStackHelper stack;
        stack.SetIpv6StackInstall(false);
        stack.Install(nodes);
        for (int node = 0; node < count; node++) {
            nodes.Get(node)->GetObject<Ipv4>()->SetRoutingProtocol(routing.emplace_back(CreateObject<PathRouting>()));
        }
    }

    void ReadLink() {
        int a = Read<int>(), b = Read<int>();
        uint64_t bits_per_second = Read<uint64_t>();
        PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(bits_per_second)));
        link.SetChannelAttribute("Delay", TimeValue(Seconds(Read<double>())));
        // The queue disc sits above the device, whose own queue cannot be shorter than one packet.
        link.SetQueue("ns3::DropTailQueue", "MaxSize", StringValue("1p"));
        NetDeviceContainer pair = link.Install(nodes.Get(a), nodes.Get(b));
        QueueDiscContainer queues = ReadQueue().Install(pair);
        for (int end : {0, 1}) {
            if (DynamicCast<PrioQueueDisc>(queues.Get(end))) queues.Get(end)->AddPacketFilter(CreateObject<ClassFilter>());
        }
        if (devices.empty()) {
            monitor.bits_per_second = bits_per_second;
            auto queued = MakeCallback(&Monitor::Queued, &monitor);
            pair.Get(0)->TraceConnectWithoutContext("PhyTxEnd", MakeCallback(&Monitor::Sent, &monitor));
            DynamicCast<PointToPointNetDevice>(pair.Get(0))->GetQueue()->TraceConnectWithoutContext("PacketsInQueue", queued);
            queues.Get(0)->TraceConnectWithoutContext("PacketsInQueue", queued);
        }
        addresses.Assign(pair);
        addresses.NewNetwork();
        devices[{a, b}] = pair.Get(0);
        devices[{b, a}] = pair.Get(1);
    }

    void ReadFlow() {
        uint32_t address = FIRST_ADDRESS + 2 * flows.size();
        Flow& flow = flows.emplace_back();
        std::string kind = Read<std::string>();
        flow.traffic_class = Read<int>();
        flow.payload = Read<int>() - (kind == "Tcp" ? TCP_OVERHEAD : UDP_OVERHEAD);
        flow.start = Read<double>();
        std::vector<int> path(Read<size_t>());
        for (int& node : path) std::cin >> node;
        Route(path, address, address + 1);
        Route({path.rbegin(), path.rend()}, address + 1, address);
        Ptr<Node> from = nodes.Get(path.front()), to = nodes.Get(path.back());
        InetSocketAddress remote(Ipv4Address(address), 1000 + ports[path.back()]++);
        InetSocketAddress local(Ipv4Address::GetAny(), remote.GetPort());
        if (kind == "Tcp") {
            ReadTcp(flow, from, to);
            flow.sink->Bind(local);
            flow.sink->Listen();
            Simulator::Schedule(Seconds(flow.start), [&flow, remote] { flow.socket->Connect(remote); });
            Simulator::Schedule(Seconds(flow.start + lead), &Flow::Begin, &flow);
            return;
        }
        flow.per_second = Read<double>();
        if (kind == "Poisson") flow.gap = CreateObject<ExponentialRandomVariable>();
        flow.socket = Socket::CreateSocket(from, UdpSocketFactory::GetTypeId());
        flow.socket->Connect(remote);
        flow.sink = Socket::CreateSocket(to, UdpSocketFactory::GetTypeId());
        flow.sink->Bind(local);
        flow.Accepted(flow.sink, remote);
        Simulator::Schedule(Seconds(flow.start + lead), &Flow::SendDatagram, &flow);
    }

  private:
    static void ReadTcp(Flow& flow, Ptr<Node> from, Ptr<Node> to) {
        TypeId variant = TypeId::LookupByName("ns3::" + Read<std::string>());
        flow.bytes = Read<uint32_t>();
        uint32_t window = flow.payload * Read<uint32_t>();
        Config::SetDefault("ns3::TcpSocket::SegmentSize", UintegerValue(flow.payload));
        Config::SetDefault("ns3::TcpSocket::SndBufSize", UintegerValue(std::max(window, flow.bytes)));
        Config::SetDefault("ns3::TcpSocket::RcvBufSize", UintegerValue(window));
        Config::SetDefault("ns3::TcpSocket::InitialCwnd", UintegerValue(Read<int>()));
        Config::SetDefault("ns3::TcpSocket::DelAckCount", UintegerValue(Read<int>()));
        Config::SetDefault("ns3::TcpSocket::DelAckTimeout", TimeValue(Seconds(Read<double>())));
        double min_rto = Read<double>();
        Config::SetDefault("ns3::TcpSocketBase::MinRto", TimeValue(Seconds(min_rto)));
        Config::SetDefault("ns3::TcpSocketBase::ClockGranularity", TimeValue(Seconds(min_rto / 20)));
        Config::SetDefault("ns3::TcpSocketBase::UseEcn", StringValue(Read<int>() ? "On" : "Off"));
        Config::SetDefault("ns3::TcpSocketState::EnablePacing", BooleanValue(variant == TcpBbr::GetTypeId()));
        flow.socket = from->GetObject<TcpL4Protocol>()->CreateSocket(variant);
        flow.socket->TraceConnectWithoutContext("HighestRxAck", MakeCallback(&Flow::Acknowledged, &flow));
        flow.sink = to->GetObject<TcpL4Protocol>()->CreateSocket(variant);
        flow.sink->SetAcceptCallback(MakeNullCallback<bool, Ptr<Socket>, const Address&>(), MakeCallback(&Flow::Accepted, &flow));
    }

    void Route(const std::vector<int>& path, uint32_t to, uint32_t from) {
        for (size_t hop = 0; hop + 1 < path.size(); hop++) {
            Ptr<Ipv4Route> route = routing[path[hop]]->routes[to] = Create<Ipv4Route>();
            route->SetDestination(Ipv4Address(to));
            route->SetSource(Ipv4Address(from));
            route->SetGateway(Ipv4Address::GetZero());
            route->SetOutputDevice(devices.at({path[hop], path[hop + 1]}));
        }
        routing[path.back()]->routes[to] = nullptr;
    }

    NodeContainer nodes;
    std::vector<Ptr<PathRouting>> routing;
    Ipv4AddressHelper addresses{"10.0.0.0", "255.255.255.252"};
    std::map<std::pair<int, int>, Ptr<NetDevice>> devices;
    std::map<int, uint16_t> ports;
};

int main() {
    // Genesis has no HyStart, and no timestamps.
    Config::SetDefault("ns3::TcpCubic::HyStart", BooleanValue(false));
    Config::SetDefault("ns3::TcpSocketBase::Timestamp", BooleanValue(false));
    Config::SetDefault("ns3::TcpSocketState::MaxPacingRate", DataRateValue(DataRate("1000Gbps")));
    double end = Read<double>();
    measured_from = Read<double>();
    lead = Read<double>();
    Network network(Read<int>());
    for (std::string word; std::cin >> word;) {
        word == "link" ? network.ReadLink() : network.ReadFlow();
    }
    Simulator::Stop(Seconds(lead + end));
    Simulator::Run();
    monitor.Queued(0, 0);
    std::cout.precision(9);
    std::cout << "link " << monitor.busy / (end - measured_from) << ' ' << monitor.waited / (end - measured_from) << '\n';
    for (Flow& flow : flows) {
        double packets = flow.received / flow.payload;
        std::cout << "flow " << packets << ' ' << flow.delay_sum / std::max(packets, 1.0) << ' ' << flow.completion << '\n';
    }
    std::cout.flush();
    std::_Exit(0); // Tearing down a large network is slow, and no part of the job.
}
